"""Which points of a map have moved: the keyframes' rays went through where they lie.

Each point has log odds, as the cell of an occupancy map has. They are bounded, so that later scans overrule
earlier ones, and a later session needs next to nothing to do so.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.spatial import cKDTree

from .. import _registration
from ..clock import Clock
from ..geometry.points import voxel_numbers
from ..geometry.poses import Array
from ..odometry.sensors import Laser
from .keyframes import Keyframe

# A keyframe's own voxels: the radius of what one of its points stands for.
BALL = 0.6
# Likewise, and a share of the range besides: how far rays must go on behind a point to have passed through.
CLEARANCE, PER_RANGE = 1.0, 0.01
# Likewise: how far behind the returns a point still counts as seen.
DEPTH = 1.5
# Typical ranges within which a keyframe observes.
REACH = 4.0
# What a ray through a point counts for, where a return from it counts 1. Both fade with the range.
THROUGH = 1.5
# The bound on the log odds, and what is left of them when a session starts.
BOUND, OVERNIGHT = 4.0, 0.2
# Voxels within which a hidden point goes with what has gone overnight, as the top of a pallet does.
SAME_THING = 6.0


@dataclass(frozen=True, eq=False)
class Placed:
    """A keyframe at its pose in the map."""

    keyframe: Keyframe
    pose: Array
    session: int

    @property
    def place(self) -> Array:
        return self.pose[:3, 3]

    def points(self) -> Array:
        return self.keyframe.placed(self.pose)

    def reaches(self, low: Array, high: Array) -> bool:
        """Whether it may observe anything in a box."""
        return bool(
            np.linalg.norm(self.place - self.place.clip(low, high)) < REACH * self.keyframe.typical_range
        )

    def observe(self, points: np.ndarray, centre: Array) -> tuple[np.ndarray, Array]:
        """Which float32 points, less `centre`, it observed, and the log odds that it gives each."""
        voxel, radius = self.keyframe.fine_voxel, self.keyframe.typical_range
        is_planar = isinstance(self.keyframe.sensor, Laser)  # its plane has no rays to either side
        sizes = BALL * voxel, 2.0 * is_planar, REACH * radius, DEPTH * voxel
        returns = (self.points() - centre).astype(np.float32)
        seen = _registration.observe(returns, self.place - centre, sizes, points, Clock().limits())
        is_through = seen["gap"] > CLEARANCE * voxel + PER_RANGE * seen["range"]
        return seen["index"], np.where(is_through, -THROUGH, 1) / (1 + (seen["range"] / radius) ** 2)


def is_static(points: Array, session: int, observers: Sequence[Placed]) -> np.ndarray:
    """For the points of one session, by the keyframes from then on. What none observed stays."""
    observers = [one for one in observers if one.session >= session]
    if not len(points) or not observers:
        return np.ones(len(points), bool)
    low, high = points.min(axis=0), points.max(axis=0)
    near = [one for one in observers if one.reaches(low, high)] or observers[:1]
    centre, voxel = (low + high) / 2, float(np.median([one.keyframe.fine_voxel for one in near]))
    voxels = voxel_numbers(points, voxel)
    sums = np.column_stack([np.bincount(voxels, axis) for axis in (points - centre).T])
    centroids = (sums / np.bincount(voxels)[:, None]).astype(np.float32)
    odds = np.zeros(len(centroids), np.float32)
    for later, keyframes in groupby(near, lambda one: one.session):
        odds, is_observed = odds.clip(-OVERNIGHT, OVERNIGHT), np.zeros(len(odds), bool)
        for one in keyframes:
            rows, gains = one.observe(centroids, centre)
            odds[rows], is_observed[rows] = (odds[rows] + gains).clip(-BOUND, BOUND), True
        if later > session:
            odds[_hidden_parts(centroids, is_observed, odds < 0, SAME_THING * voxel)] = -OVERNIGHT
    return (odds >= 0)[voxels]


def _hidden_parts(
    points: np.ndarray, is_observed: np.ndarray, has_gone: np.ndarray, within: float
) -> np.ndarray:
    """The rows that were not observed, and lie nearer to what has gone than to anything that has stayed."""
    rows = np.flatnonzero(~is_observed & ~has_gone)
    to_gone = cKDTree(points[is_observed & has_gone]).query(points[rows], distance_upper_bound=within)[0]
    rows, to_gone = rows[to_gone < within], to_gone[to_gone < within]
    stayed = cKDTree(points[is_observed & ~has_gone], balanced_tree=False)
    return rows[to_gone < stayed.query(points[rows], distance_upper_bound=within)[0]]
