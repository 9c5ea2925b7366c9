"""Ray-cast scans of bare shapes, with the rings that a real sensor leaves on them."""

import functools

import numpy as np

from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector
from pmc_registration.simulation import Scene, box, rays_at, unit_mesh

FAR = 200  # m


def stance(x, y, yaw, z=1.2, roll=0.0):
    return make_pose(rotation_from_vector([0, 0, yaw]) @ rotation_from_vector([roll, 0, 0]), [x, y, z])


def room(length, width, height):
    """A box round the origin, with its floor at z = 0."""
    return [box([-length / 2, -width / 2, 0], [length, width, height])]


def tube(radius, axis):
    """A cylinder along one axis, whose ends are out of range."""
    vertices, triangles = unit_mesh("cylinder", sides=1440)
    return [(np.roll((vertices - [0, 0, 0.5]) * [2 * radius, 2 * radius, FAR], axis + 1, axis=1), triangles)]


@functools.cache
def furnished(seed):
    """A room of 14 x 9 x 3 m with cupboards and tables in it, clear of its middle line."""
    rng = np.random.default_rng(seed)
    low = np.column_stack([rng.uniform(-7, 6, 14), rng.choice([-4.5, -3, 1.5, 3], 14), np.zeros(14)])
    return [*room(14, 9, 3), *map(box, low, rng.uniform([0.4, 0.4, 0.6], [1.6, 1.5, 2.2], (14, 3)))]


def scan(meshes, pose, beams=32, noise=0.01, seed=0, max_range=40.0):
    rays = rays_at(np.radians(np.linspace(-25, 15, beams) + 0.01), np.linspace(0.001, 6.283, 900)[:, None])
    return Scene(meshes).returns(pose, rays, noise, max_range, np.random.default_rng(seed))


def two_scans(meshes, source_pose, target_pose, **sensor):
    """Source, target and T_target_source."""
    source, target = scan(meshes, source_pose, seed=1, **sensor), scan(meshes, target_pose, seed=2, **sensor)
    return source, target, invert(target_pose) @ source_pose


STANCES = stance(2.5, 0.4, 0.5), stance(-1, -0.3, 0)
SHAPES = {
    "corridor": room(FAR, 3, 3),
    "tunnel": tube(3, axis=0),
    "plane": room(FAR, FAR, FAR),
    "silo": tube(6, axis=2),
    "symmetric room": room(14, 9, 3),
}
