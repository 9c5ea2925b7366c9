"""A floor plan with furniture, a 2D laser in it, and its map, with exact truth."""

import functools
from itertools import pairwise

import numpy as np

from pmc_registration.geometry.poses import invert, planar_pose, pose_error, transform_points
from pmc_registration.simulation import Scene, rays_at
from scenarios.grids import drawn_grid

ANGLES = np.radians(np.arange(-135, 135, 0.5))
RAYS = rays_at(np.zeros(1), ANGLES)
MAX_RANGE = 12.0
ROUTE = [(2, 2), (16, 2), (16, 10), (2, 10), (2, 2), (14, 2)]
OVER = np.diag([1.0, -1, -1, 1])
"""The extrinsics of a laser that is upside down."""


def box(x, y, width, depth, heading=0.0):
    corners = np.array([[0, 0, 0], [width, 0, 0], [width, depth, 0], [0, depth, 0], [0, 0, 0]], float)
    return list(pairwise(transform_points(planar_pose(x, y, heading), corners)[:, :2]))


@functools.cache
def walls(seed=0):
    """A corridor round a block, with furniture along both sides."""
    rng, found = np.random.default_rng(seed), box(0, 0, 18, 12) + box(4, 4, 10, 4)
    for start, end in box(0.2, 0.2, 17.3, 11.3) + box(3.6, 3.6, 10.6, 4.6):
        for share in rng.uniform(0, 1, int(np.linalg.norm(end - start) / 2)):
            found += box(*(start + share * (end - start)), *rng.uniform([0.2, 0.2, 0], [0.7, 0.7, 6]))
    return np.array(found)


def ranges(pose, segments=None, noise=0):
    """Infinite where a ray meets nothing."""
    segments = walls() if segments is None else np.array(segments, float)
    quads = np.array([[0, 1, 3], [0, 3, 2]])
    scene = Scene(([[*end, z] for end in ends for z in (-5, 5)], quads) for ends in segments)
    nearest = scene.ranges(pose[:3, 3], RAYS @ pose[:3, :3].T)
    seed = [noise, *np.abs(1000 * pose[:2, 3]).astype(int)]
    return np.where(
        nearest < MAX_RANGE, nearest + np.random.default_rng(seed).normal(0, 0.01, len(RAYS)), np.inf
    )


def scan(pose, segments=None, noise=0):
    """(N, 3), in the laser's frame."""
    found = ranges(pose, segments, noise)
    hit = np.isfinite(found)
    return RAYS[hit] * found[hit, None]


@functools.cache
def drive():
    """The true poses, and those of wheels with a heading bias."""
    truth = []
    for a, b in pairwise(np.array(ROUTE, float)):
        heading = np.arctan2(*(b - a)[::-1])
        truth += [planar_pose(*a, heading - rotation) for rotation in (1.0, 0.5) if truth]
        truth += [planar_pose(*at, heading) for at in np.linspace(a, b, int(1.5 * np.linalg.norm(b - a)))]
    rng, odometry = np.random.default_rng(0), [truth[0]]
    for before, after in pairwise(truth):
        odometry.append(odometry[-1] @ invert(before) @ after @ planar_pose(*rng.normal([0, 0, 0.015], 0.02)))
    return np.array(truth), np.array(odometry)


@functools.cache
def grid():
    return drawn_grid(
        [(pose[:3, 3], transform_points(pose, scan(pose, noise=1))) for pose in drive()[0]], 0.05
    )


def is_near(pose, truth):
    degrees, metres = pose_error(pose, truth)
    return degrees < 1 and metres < 0.1


def laser_fields(values):
    """Of a LaserScan, but for its header."""
    return {
        "angle_min": float(ANGLES[0]),
        "angle_max": float(ANGLES[-1]),
        "angle_increment": float(ANGLES[1] - ANGLES[0]),
        "time_increment": 0.0,
        "scan_time": 0.1,
        "range_min": 0.05,
        "range_max": MAX_RANGE + 1,
        "ranges": np.array(values, np.float32),
        "intensities": np.zeros(0, np.float32),
    }


def room():
    """It looks the same after half a turn."""
    return box(0, 0, 9, 6) + box(1, 0, 1.5, 0.8) + box(6.5, 5.2, 1.5, 0.8)


def grid_of(segments, places):
    poses = [planar_pose(x, y, heading) for x, y in places for heading in (0, np.pi)]
    return drawn_grid(
        [(pose[:3, 3], transform_points(pose, scan(pose, segments, 1))) for pose in poses], 0.05
    )


@functools.cache
def room_grid():
    return grid_of(room(), [(x, y) for x in (0.5, 3, 6, 8.5) for y in (1.5, 4.5)])
