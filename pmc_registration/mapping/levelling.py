"""Which way is up in a map: by gravity, or else by its floor and walls."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.poses import UP, Array, rotation_between, turned_about
from ..registration import voxel_downsample
from .cleaning import Placed
from .descriptor import planes_of

# Stretches of the path whose surfaces are looked at, the keyframes of one, and its patches.
STRETCHES, IN_A_STRETCH, PATCHES = 16, 6, 600
NEIGHBOURS = 20  # points of a patch
FLAT = 0.03  # the variance across a patch, as a share of the lesser one along it
CANDIDATES = 400
# Radians within which a patch is horizontal or vertical, from the first guess to the last.
TOLERANCES = np.radians([10, 6, 4])
# The share of the patches that must be horizontal, if they are near the odometry's z or the path has turned.
SOME_FLOOR = 0.05
# Otherwise they could be a corridor's walls, unless this share faces one way, and far fewer the other.
OPEN_GROUND = 0.2
# The variance of the steps across the path's main direction, as a share of that along it.
TURNED = 0.05
NEAR_Z = math.radians(40)
# The sine of the path's mean slope, beyond which a plane is no floor. And how much more than another's.
STEEPEST_PATH, STEEPER = 0.3, 0.1
# What a floor counts for beside a wall, since the ground may slope where walls stand upright.
FLOOR_WEIGHT = 0.1
# Without this share of walls in each direction, a small tilt may be the ground's own.
ENOUGH_WALLS, SLOPING_GROUND = 0.03, math.radians(5)
# A map with less tilt is level as it is. Gravity that is further from both z and the structure's way up
# is not believed.
NEGLIGIBLE, CONTRADICTED = math.radians(1), math.radians(15)


@dataclass(frozen=True, eq=False)
class Levelling:
    transform: Array
    """T_level_map: a rotation about the first keyframe, or the identity."""
    tilt: float
    """Radians between the map's z and the way up."""
    source: str
    """gravity, structure, or empty if nothing tells the way up."""

    @property
    def is_needed(self) -> bool:
        return self.tilt > NEGLIGIBLE


def levelling_of(placed: Sequence[Placed], by_gravity: Array | None) -> Levelling:
    """For the keyframes of a 3D LiDAR."""
    up, source = (_by_structure(placed) if placed else None), "structure"
    if by_gravity is not None and (
        up is None or min(_angle(by_gravity, one) for one in (up, UP)) < CONTRADICTED
    ):
        up, source = by_gravity, "gravity"
    if up is None or not placed:
        return Levelling(np.eye(4), 0.0, "")
    tilt, transform = _angle(up, UP), turned_about(placed[0].place, rotation_between(up, UP))
    return Levelling(transform if tilt > NEGLIGIBLE else np.eye(4), tilt, source)


def _by_structure(placed: Sequence[Placed]) -> Array | None:
    starts = np.unique(np.linspace(0, max(len(placed) - IN_A_STRETCH, 0), STRETCHES).astype(int))
    normals = np.vstack([_normals(placed[start : start + IN_A_STRETCH]) for start in starts])
    steps = np.diff([one.place for one in placed], axis=0).reshape(-1, 3)
    if (up := _floor(normals, steps)) is None:
        return None
    for tolerance in TOLERANCES:
        cosines = np.abs(normals @ up)
        walls, floors = normals[cosines < np.sin(tolerance)], normals[cosines > np.cos(tolerance)]
        errors = walls.T @ walls + FLOOR_WEIGHT * (len(floors) * np.eye(3) - floors.T @ floors)
        found = np.linalg.eigh(errors)[1][:, 0]
        up = found * np.sign(found @ up)
    has_walls = np.linalg.eigvalsh(walls.T @ walls)[1] > ENOUGH_WALLS * len(normals)
    return up if has_walls or _angle(up, UP) > SLOPING_GROUND else None


def _normals(stretch: Sequence[Placed]) -> Array:
    """Of flat patches, facing the sensor."""
    points = voxel_downsample(np.vstack([one.points() for one in stretch]), stretch[0].keyframe.voxel)
    if len(points) < NEIGHBOURS:
        return np.zeros((0, 3))
    around = cKDTree(points, balanced_tree=False).query(points[:: len(points) // PATCHES + 1], NEIGHBOURS)[1]
    centres, normals, variances = planes_of(points[around])
    sides = np.sign(((stretch[len(stretch) // 2].place - centres) * normals).sum(axis=1, keepdims=True))
    return (normals * sides)[(variances[:, 0] < FLAT * variances[:, 1]) & (sides[:, 0] != 0)]


def _floor(normals: Array, steps: Array) -> Array | None:
    """The normal of the commonest plane that the robot can have driven on."""
    candidates = normals[:: len(normals) // CANDIDATES + 1]
    spreads = np.linalg.eigvalsh(steps.T @ steps)
    has_turned = spreads[1] > TURNED * spreads[2]
    slopes = np.abs(candidates @ steps.T).sum(axis=1) / (np.linalg.norm(steps, axis=1).sum() or 1)
    steepest = min(STEEPEST_PATH, slopes.min(initial=1) + STEEPER) if has_turned else STEEPEST_PATH
    candidates = candidates[slopes <= steepest]
    if not len(candidates):
        return None
    cosines, parallel = candidates @ normals.T, np.cos(TOLERANCES[0])
    near_z = (np.abs(cosines) > parallel).mean(axis=1) * (np.abs(candidates[:, 2]) > np.cos(NEAR_Z))
    if near_z.max() > SOME_FLOOR:
        best = candidates[near_z.argmax()]
        return best * np.sign(best[2])
    facing, opposite = (cosines > parallel).mean(axis=1), (cosines < -parallel).mean(axis=1)
    is_clear = facing > (SOME_FLOOR if has_turned else np.maximum(OPEN_GROUND, 2 * opposite))
    return candidates[(facing * is_clear).argmax()] if is_clear.any() and len(steps) else None


def _angle(one: Array, other: Array) -> float:
    return math.atan2(np.linalg.norm(np.cross(one, other)), one @ other)
