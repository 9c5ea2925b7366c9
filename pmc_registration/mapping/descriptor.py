"""What a place looks like, whichever way the robot faces and however its sensor is mounted.

A submap is levelled on its largest plane, usually the ground. The descriptor says, for each ring around the
middle and each height, what share of the directions hold something: a ring key, as in Kim and Kim's Scan
Context. A 2D laser has no heights, so each ring gets the first harmonics of those directions instead.
"""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.poses import Array, make_pose, transform_points
from ..odometry.sensors import Laser, Lidar

# Metres. The bins widen outwards and upwards, so that one layout serves a room and a street.
RINGS = np.array([1.0, 2.0, 4.0, 8.0, 12.0, 16.0, 21.0, 27.0, 35.0, 50.0])
HEIGHTS = np.array([-0.7, 0.3, 0.9, 2.0, 4.0, 7.0, 11.0])
LASER_RINGS = np.geomspace(0.8, 16.0, len(RINGS))
SECTORS = 48
SIZE = len(RINGS) * (len(HEIGHTS) + 1)
# Points that each propose a plane, and vote on those of the others.
VOTERS = 100
# Points that suffice to find the largest plane.
SAMPLE = 1500
# The cosine between normals that count as parallel: about 25°.
PARALLEL = 0.9
# Points in one patch: enough to span two rings of a sparse sensor.
NEIGHBOURS = 12


def describe(points: Array, voxel: float, sensor: Lidar) -> Array:
    """A unit vector of SIZE numbers, for a downsampled submap whose origin is the middle of its path."""
    if isinstance(sensor, Laser):
        return _harmonics(points @ sensor.plane[:3, :3])
    x, y, height = transform_points(levelling(points, voxel), points).T
    ring, sector = _polar(x, y, RINGS)
    occupied = np.zeros((len(RINGS) + 1, len(HEIGHTS) + 1, SECTORS), bool)
    occupied[ring, np.searchsorted(HEIGHTS, height), sector] = True
    counts = occupied[:-1].sum(axis=2).ravel()
    return counts / max(np.linalg.norm(counts), 1.0)


def _harmonics(level: Array) -> Array:
    """The same for a 2D laser's submap, in z = 0."""
    occupied = np.zeros((len(RINGS) + 1, SECTORS))
    occupied[_polar(level[:, 0], level[:, 1], LASER_RINGS)] = 1
    harmonics = np.abs(np.fft.rfft(occupied[:-1]))[:, : SIZE // len(RINGS)].ravel()
    return harmonics / max(np.linalg.norm(harmonics), 1.0)


def _polar(x: Array, y: Array, rings: Array) -> tuple[np.ndarray, np.ndarray]:
    sectors = ((np.arctan2(y, x) / np.pi + 1) * SECTORS / 2).astype(int) % SECTORS
    return np.searchsorted(rings, np.hypot(x, y)), sectors


def levelling(points: Array, voxel: float) -> Array:
    """The pose that makes the largest plane z = 0, with the origin above it."""
    points = points[:: len(points) // SAMPLE + 1]
    voters = points[:: len(points) // VOTERS + 1]
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    around = tree.query(voters, min(NEIGHBOURS, len(points)))[1].reshape(len(voters), -1)
    centres, normals, _ = planes_of(points[around])
    gaps = np.abs(normals @ voters.T - (normals * centres).sum(axis=1)[:, None])
    best = ((gaps < voxel / 2) & (np.abs(normals @ normals.T) > PARALLEL)).sum(axis=1).argmax()
    centre, up = centres[best], normals[best]
    for _ in range(2):
        gaps = np.abs(((points - centre) * up).sum(axis=1))
        (centre,), (up,), _ = planes_of(points[None, gaps <= gaps.min() + voxel / 2])
    up = -up if up @ centre > 0 else up
    forward = np.cross(up, np.eye(3)[np.abs(up).argmin()])
    forward /= np.linalg.norm(forward)
    return make_pose([forward, np.cross(up, forward), up], [0, 0, -up @ centre])


def planes_of(patches: Array) -> tuple[Array, Array, Array]:
    """The centres, normals and ascending variances of (N, K, 3) patches."""
    centres = patches.mean(axis=1)
    offsets = patches - centres[:, None]
    variances, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    return centres, axes[:, :, 0], variances
