"""Gravity in the pose graph: it holds each keyframe's roll and pitch, so the height cannot drift away."""

from dataclasses import dataclass

import numpy as np

from ..geometry.motions import Motion
from ..geometry.poses import UP, Array, invert, rotation_between, turned_about
from .optimiser import Edges, solve

# Keyframes between two readings that are compared: enough for a turn, and too few for scan matching to drift.
LAG = 6
# Radians (one σ) by which an IMU's extrinsics may be off, and the least error of one reading.
LIKELY_OFFSET, LEAST_NOISE = np.radians(2.0), np.radians(0.2)
# Radians (one σ) by which scan matching may tilt over the lag.
LIKELY_CREEP = np.radians(0.2)
# Readings whose offset or noise is larger do not turn with the scans, and are not used.
IMPLAUSIBLE = np.radians(6.0)
# An odometry frame whose z is this close to up is meant to be level.
MEANT_LEVEL = np.radians(2.0)
# The first readings, which say how the odometry's frame lies.
FIRST_READINGS = 10
# Variances that leave a position and a heading free, and one that fixes them.
FREE_POSITION, FREE_HEADING, FIXED = 1e8, 1e4, 1e-6


@dataclass(frozen=True, eq=False)
class Levelled:
    poses: Array
    up: Array
    """In the frame of the poses."""


def with_gravity(edges: Edges, poses: Array, odometry: Array, gravity: Array) -> Levelled | None:
    """A solved graph, solved again with the way down at its nodes. None without plausible readings.

    `gravity` is in the sensor's frame, and zero where it is unknown. The first position and heading stay.
    """
    rows = np.flatnonzero(gravity.any(axis=1))
    if not len(rows):
        return None
    offset, noise = _errors(poses[rows, :3, :3], gravity[rows])
    if max(np.linalg.norm(offset), noise) > IMPLAUSIBLE:
        return None
    ups = offset - gravity[rows]
    first = rows[:FIRST_READINGS]
    up = np.einsum("kij,kj->i", poses[first, :3, :3], ups[: len(first)])
    T_level_map = turned_about(poses[0, :3, 3], rotation_between(up, UP))
    level = _solved(edges, T_level_map @ poses, rows, ups, noise)

    stated = -np.einsum("kij,kj->i", odometry[first, :3, :3], gravity[first])
    if rows[0] < FIRST_READINGS and stated[2] > np.cos(MEANT_LEVEL) * np.linalg.norm(stated):
        return Levelled(level, UP)
    T_map_level = poses[0] @ invert(level[0])
    return Levelled(T_map_level @ level, T_map_level[:3, 2])


def _errors(rotations: Array, gravity: Array) -> tuple[Array, float]:
    """The steady offset of the readings, which shows when the robot turns, and their noise (one σ)."""
    if len(gravity) <= LAG:
        return np.zeros(3), LIKELY_OFFSET
    downs = np.einsum("kij,kj->ki", rotations, gravity)
    # What changes the way down between two keyframes: the offset, and a steady creep of scan matching.
    effects = np.concatenate(
        [rotations[LAG:] - rotations[:-LAG], (rotations[LAG:] + rotations[:-LAG]) / 2], axis=2
    )
    changes, errors = downs[LAG:] - downs[:-LAG], np.zeros(6)
    prior = np.diag(np.repeat([LIKELY_OFFSET, LIKELY_CREEP], 3) ** -2)
    for _ in range(2):
        misses = np.linalg.norm(changes - effects @ errors, axis=1)
        noise = max(float(np.median(misses)) / 1.67, LEAST_NOISE)  # that of two readings, along two axes
        weighted = effects / np.maximum(2 * noise**2, misses**2 / 9)[:, None, None]
        normal = np.einsum("kia,kib->ab", weighted, effects) + prior
        errors = np.linalg.solve(normal, np.einsum("kia,ki->a", weighted, changes))
    return errors[:3], noise


def _solved(edges: Edges, poses: Array, rows: np.ndarray, ups: Array, noise: float) -> Array:
    """A new node 0 is the level frame. Its edges tell only the tilt, but for one that fixes all the rest."""
    measured = poses[[0, *rows]]
    tilts = rotation_between(np.einsum("kij,kj->ki", measured[1:, :3, :3], ups), UP)
    measured[1:, :3, :3] = tilts @ measured[1:, :3, :3]
    variances = np.tile([*[FREE_POSITION] * 3, noise**2, noise**2, FREE_HEADING], (len(measured), 1))
    variances[0] = FIXED, FIXED, FIXED, 1, 1, FIXED
    held = Motion.from_ros(measured, variances[:, None] * np.eye(6))
    nodes = np.append(0, rows) + 1
    moved_on = Edges(edges.parents + 1, edges.children + 1, edges.measured, edges.doubtful)
    graph = moved_on + Edges(np.zeros_like(nodes), nodes, held, np.arange(len(nodes)) > 0)
    return solve(graph, np.vstack([np.eye(4)[None], poses]))[1:]
