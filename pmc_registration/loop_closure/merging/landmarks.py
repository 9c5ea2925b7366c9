"""Where the structure repeats, the things that stand in it tell one overlap from its aliases.

People and goods come and go, so what disagrees says little. But a trolley that two runs saw within a few
centimetres of one place is unlikely to be chance, and the aliases measure how unlikely. This is the a
contrario test of Desolneux, Moisan and Morel.
"""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.special import comb

from ...geometry.poses import Array, transform_points
from .overlaps import Aligned, Overlap
from .runs import Runs

FEWEST_OVERLAPS = 3  # over a submap, to tell its things from its structure
SAME_THING = 1.5  # voxels between probes
FEWEST_PROBES = 8  # of a thing
NEAR = 1.0  # voxels: the most that a probe can miss by


def false_alarms(overlaps: list[Overlap], runs: Runs) -> Array:
    """For each, how many of these overlaps would match things as well by chance. Their sources are of one group."""
    probes, things = _things(overlaps, runs)
    count = max((int(one.max(initial=-1)) + 1 for one in things.values()), default=0)
    misses = np.full((len(overlaps), count), np.nan)
    for row, overlap in enumerate(overlaps):
        sums, counts = np.zeros(count), np.zeros(count)
        for pair in overlap.fitting:
            if pair.source in probes:
                each = _misses(probes[pair.source], pair, runs)
                seen = things[pair.source][np.isfinite(each)]
                sums += np.bincount(seen, each[np.isfinite(each)], count)
                counts += np.bincount(seen, minlength=count)
        np.divide(sums, counts, out=misses[row], where=counts >= FEWEST_PROBES)
    global DEBUG
    DEBUG = misses
    return len(overlaps) * np.array([_chance(misses, row) for row in range(len(overlaps))])


def _things(overlaps: list[Overlap], runs: Runs) -> tuple[dict[int, np.ndarray], dict[int, np.ndarray]]:
    """By submap: the probes that stand in free space under most overlaps, and the thing that each is of."""
    added: dict[int, list[np.ndarray]] = {}
    for pair in (pair for overlap in overlaps for pair in overlap.fitting):
        added.setdefault(pair.source, []).append(pair.added)
    probes = {}
    for source, some in added.items():
        if len(some) >= FEWEST_OVERLAPS:
            every = np.concatenate(some)
            _, rows, counts = np.unique(every["point"], axis=0, return_index=True, return_counts=True)
            probes[source] = every[rows[2 * counts >= len(some)]]
    if not sum(map(len, probes.values())):
        return {}, {}
    tree = cKDTree(np.vstack([transform_points(runs.poses[k], one["point"]) for k, one in probes.items()]))
    reach = SAME_THING * np.median([runs.voxel(source) for source in probes])
    labels = connected_components(tree.sparse_distance_matrix(tree, reach), directed=False)[1]
    ends = np.cumsum([len(one) for one in probes.values()])[:-1]
    return probes, dict(zip(probes, np.split(labels, ends), strict=True))


def _misses(probes: np.ndarray, pair: Aligned, runs: Runs) -> Array:
    """From the target's surface, in voxels. NaN where the target's sensor did not look."""
    tree, voxel = runs.tree(pair.target), runs.voxel(pair.source)
    points = transform_points(pair.pose, probes["point"])
    distances, nearest = tree.query(points, distance_upper_bound=NEAR * voxel)
    is_near = np.isfinite(distances)
    offsets = tree.data[nearest[is_near]] - points[is_near]
    misses = np.full(len(probes), np.nan)
    misses[np.isin(probes["point"][:, 0], pair.added["point"][:, 0])] = NEAR
    misses[is_near] = np.abs((offsets @ pair.pose[:3, :3] * probes["normal"][is_near]).sum(axis=1)) / voxel
    return misses


def _chance(misses: Array, row: int) -> float:
    """That any few of the things would match as well as the best few do, going by the other overlaps."""
    own, others = (np.sort(one[np.isfinite(one)]) for one in (misses[row], np.delete(misses, row, 0)))
    shares = (np.searchsorted(others, own, "right") + 1) / (len(others) + 1)
    few = np.arange(1, len(own) + 1)
    return float((comb(len(own), few) * shares**few).min(initial=1.0))
