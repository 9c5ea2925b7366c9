"""Ray-cast scans of bare shapes, with the rings that a real sensor leaves on them."""

import numpy as np

from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector


def stance(x, y, yaw, z=1.2, roll=0.0):
    return make_pose(rotation_from_vector([0, 0, yaw]) @ rotation_from_vector([roll, 0, 0]), [x, y, z])


def box(length, width, height):
    """The inside of a box round the origin, with its floor at z = 0."""

    def ranges(origin, rays):
        walls = np.where(rays > 0, [length / 2, width / 2, height], [-length / 2, -width / 2, 0])
        return ((walls - origin) / rays).min(axis=1)

    return ranges


def furnished(seed):
    """A room of 14 x 9 x 3 m with cupboards and tables in it, clear of its middle line."""
    rng = np.random.default_rng(seed)
    low = np.column_stack([rng.uniform(-7, 6, 14), rng.choice([-4.5, -3, 1.5, 3], 14), np.zeros(14)])
    high = low + rng.uniform([0.4, 0.4, 0.6], [1.6, 1.5, 2.2], (14, 3))
    return with_boxes(box(14, 9, 3), low, high)


def with_boxes(shape, low, high):
    def ranges(origin, rays):
        nearest = shape(origin, rays)
        for corners in zip(low, high, strict=True):
            hits = (np.array(corners)[:, None] - origin) / rays
            enter, leave = hits.min(axis=0).max(axis=1), hits.max(axis=0).min(axis=1)
            nearest = np.where((enter > 0) & (enter < leave), np.minimum(enter, nearest), nearest)
        return nearest

    return ranges


def tube(radius, axis):
    """The inside of an endless cylinder along one axis."""

    def ranges(origin, rays):
        start, along = np.delete(origin, axis), np.delete(rays, axis, axis=1)
        a, b = np.square(along).sum(axis=1), along @ start
        return (np.sqrt(b * b - a * (start @ start - radius**2)) - b) / a

    return ranges


def scan(shape, pose, beams=32, noise=0.01, seed=0, reach=40.0):
    up, around = np.meshgrid(np.radians(np.linspace(-25, 15, beams) + 0.01), np.linspace(0.001, 6.283, 900))
    rays = np.stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)], -1).reshape(-1, 3)
    ranges = shape(pose[:3, 3], rays @ pose[:3, :3].T)
    ranges += np.random.default_rng(seed).normal(0, noise, len(rays))
    return (rays * ranges[:, None])[ranges < reach]


def two_scans(shape, source_pose, target_pose, **sensor):
    """Source, target and T_target_source."""
    source, target = scan(shape, source_pose, seed=1, **sensor), scan(shape, target_pose, seed=2, **sensor)
    return source, target, invert(target_pose) @ source_pose


STANCES = stance(2.5, 0.4, 0.5), stance(-1, -0.3, 0)
SHAPES = {
    "corridor": box(1e4, 3, 3),
    "tunnel": tube(3, axis=0),
    "plane": box(1e4, 1e4, 1e4),
    "silo": tube(6, axis=2),
    "symmetric room": box(14, 9, 3),
}
