"""How much of the world disagrees with a pose, counted in cells, so that a thing seen twice counts once."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from ..geometry.poses import Array, transform_points
from ..registration import Aligner

CELL = 5.0  # voxels: the size of a pallet or a person
NOISE, FULL_CELL = 1.0, 3.0  # probes, between which a cell's share rises from nothing to the whole
# What a flat probe counts for: one in front of the map, one that may lie in a hole of it, and one of the
# map's own, which are sparser.
ADDED, ASTRAY, THROUGH = 1.0, 0.15, 2.0
SHAPELESS = 0.12  # of that, for a lone scan line or foliage, where maps have gaps
SEEN_ONCE = 0.15  # of its share: a scan line in a hole of the map passes for a thing, but from one place only
CHANCE = 0.5  # cells that noise alone may fill
SAME_THING = 3.0  # cells apart


@dataclass(frozen=True, eq=False)
class Cost:
    keys: np.ndarray
    """Of cells in the odometry's frame."""
    shares: Array
    """From 0 to 1."""

    @property
    def total(self) -> float:
        return float(self.shares.sum())


def costs_of(aligner: Aligner, poses: list[Array], odometry: Array) -> list[Cost]:
    """Of a scan in the map: its points that lie near nothing, and the map's that it saw through."""
    found = []
    for kinds in aligner.conflicts(poses):
        patches = np.concatenate(kinds)
        weights = np.repeat([ADDED, ASTRAY, THROUGH], [len(kind) for kind in kinds])
        points = transform_points(odometry, patches["point"])
        x, y, z = (points // (CELL * aligner.voxel_size) % 2**20).astype(int).T
        keys, cells = np.unique(x << 40 | y << 20 | z, return_inverse=True)
        probes = np.bincount(cells, weights * np.maximum(patches["flatness"], SHAPELESS), len(keys))
        shares = np.minimum((probes - NOISE) / (FULL_CELL - NOISE), 1)
        found.append(Cost(keys[shares > 0], shares[shares > 0]))
    return found


def total_of(costs: Iterable[Cost], views: int) -> float:
    """Of some out of that many views: each cell by the worst two that found anything there."""
    some = list(costs)
    if views == 1 or not some:
        return sum(one.total for one in some)
    keys, shares = np.concatenate([one.keys for one in some]), np.concatenate([one.shares for one in some])
    order = np.lexsort((-shares, keys))
    ranks = np.arange(len(keys)) - np.searchsorted(keys[order], keys[order])
    return float(shares[order] @ np.array([SEEN_ONCE, 1 - SEEN_ONCE, 0])[np.minimum(ranks, 2)])


def things_in(costs: Iterable[Cost]) -> int:
    """How many separate things disagree: groups of nearby cells that two views found."""
    keys, views = np.unique(np.concatenate([one.keys[one.shares > 0.5] for one in costs]), return_counts=True)
    cells = keys[views > 1, None] >> np.array([40, 20, 0]) & 2**20 - 1
    tree = cKDTree(cells, boxsize=2**20)
    return int(connected_components(tree.sparse_distance_matrix(tree, SAME_THING), directed=False)[0])


def excess(total: float, least: float) -> float:
    """How far one cost exceeds another, in σ of the lesser. What has changed since the map was made
    disagrees with the right pose too, and the more there is of that, the less a difference proves."""
    return (total - least) / math.sqrt(least + CHANCE)
