"""The floor of a level map: its height under each point, also up a ramp, and the floors of a building."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.points import voxel_numbers
from ..geometry.poses import Array

# Metres. The floor has one height in each cell of this size.
CELL = 0.3
# From one cell of floor to the next the height changes by at most a step, in metres, and a slope.
STEP, SLOPE = 0.06, 0.12
# Metres over which the floor grows into cells at first, and at most where nothing nearer is left.
SHORTEST_GAP, WIDEST_GAP = 0.7, 6.0
# Metres above a cell's lowest point. Anything between them stands on it, so that point may be part of it.
STANDING = 0.15, 0.6
# Of the cells below the sensor, the share nearest to the path, which tell the sensor's height.
UNDERFOOT = 0.15
# Two places are on different floors if one is this many metres above the other, and steeply so.
HEADROOM, STEEPEST, NEARBY = 2.0, 0.35, 12.0


def heights_above_floor(
    points: Array, path: Array, cell: float, stated: float | None = None
) -> tuple[Array, float]:
    """For the points of a stretch of path, and for its sensor. The floor grows from under the path.

    Goods may hide the floor. The sensor's `stated` height then serves, unless the scan refutes it.
    """
    cells = voxel_numbers(points[:, :2], cell)
    least = np.full(cells.max() + 1, np.inf)
    np.minimum.at(least, cells, points[:, 2])
    rises, lowest = points[:, 2] - least[cells], np.zeros((len(least), 3))
    lowest[cells[rises == 0]] = points[rises == 0]
    is_bare = np.bincount(cells, (rises > STANDING[0]) & (rises < STANDING[1])) == 0
    height = _sensor_height(lowest, is_bare, path)
    if (
        stated is not None
        and stated > height + STANDING[0]
        and not _is_lowest(height, lowest[:, 2] - path[0, 2])
    ):
        height = stated
    floor = _grown(path - [0, 0, height], lowest[is_bare], cell)
    return points[:, 2] - floor[cKDTree(floor[:, :2]).query(lowest[:, :2])[1], 2][cells], height


def _is_lowest(depth: float, heights: Array) -> bool:
    """Whether many cells lie at that depth, and next to none below."""
    at, below = np.mean(np.abs(heights + depth) < STEP), np.mean(heights < -depth - STANDING[0])
    return bool(at > UNDERFOOT and below < at / 20)


def _sensor_height(lowest: Array, is_bare: np.ndarray, path: Array) -> float:
    """A sensor that sees no floor is taken to be as high as the lowest things that it sees are below it."""
    away, nearest = cKDTree(path[:, :2]).query(lowest[:, :2])
    depths = path[nearest, 2] - lowest[:, 2]
    rows = np.flatnonzero(is_bare & (depths > STEP))
    if not len(rows):
        return max(float(depths.max()), 0.0)
    return float(np.median(depths[rows[away[rows] <= np.quantile(away[rows], UNDERFOOT)]]))


def _grown(floor: Array, candidates: Array, cell: float) -> Array:
    """Over short gaps first, so that the top of a box is compared with the floor right beside it."""
    gaps, below = np.full(len(candidates), np.inf), np.zeros(len(candidates))
    newest, parts = floor, [floor]
    while len(newest) and len(candidates):
        away, nearest = cKDTree(newest[:, :2]).query(candidates[:, :2], distance_upper_bound=WIDEST_GAP)
        is_nearer = away < gaps
        gaps[is_nearer], below[is_nearer] = away[is_nearer], newest[nearest[is_nearer], 2]
        fits = (np.abs(candidates[:, 2] - below) < STEP + SLOPE * gaps) & (gaps < WIDEST_GAP)
        fits &= gaps <= max(SHORTEST_GAP, 2 * cell, 1.3 * gaps[fits].min(initial=np.inf))
        parts.append(newest := candidates[fits])
        candidates, gaps, below = candidates[~fits], gaps[~fits], below[~fits]
    return np.vstack(parts)


def floor_numbers(path: Array) -> np.ndarray:
    """Each place's floor, counted upwards from 0. A hill or a ramp is one floor, unless it doubles back."""
    pairs = cKDTree(path[:, :2]).query_pairs(NEARBY, output_type="ndarray")
    apart = path[pairs[:, 0]] - path[pairs[:, 1]]
    is_stacked = np.abs(apart[:, 2]) > np.maximum(HEADROOM, STEEPEST * np.linalg.norm(apart[:, :2], axis=1))
    left, levels = np.sort(path[np.unique(pairs[is_stacked]), 2]), []
    while len(left):  # the commonest height, then the commonest of those that are a floor away from it
        alike = np.searchsorted(left, left + HEADROOM / 8) - np.searchsorted(left, left - HEADROOM / 8)
        levels.append(left[alike.argmax()])
        left = left[np.abs(left - levels[-1]) > HEADROOM]
    return np.abs(path[:, 2:] - np.sort(levels or [0.0])).argmin(axis=1)
