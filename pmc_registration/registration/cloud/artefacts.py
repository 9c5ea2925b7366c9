"""Points that are no surface: strays from far away, and rays that hit nothing but are sent as points.

The latter form a shell or a far plane that moves with the sensor, and so fits wherever two sensors coincide.
"""

import numpy as np
from numpy.typing import ArrayLike

from ... import _registration
from ...geometry.points import Floats, sample_of
from ...geometry.poses import Array

SAMPLE = 4000  # points, in which a share of `LEAST_SHARE` still stands out
LEAST_SHARE = 0.005  # of the points, from which equal ranges or depths are no coincidence
EXACT = 1e-3  # of the range: a miss has no noise, but it may have been rounded
EXACTLY_FLAT = 2e-5  # likewise; a real wall is rougher by far
WIDEST_VIEW = 0.25  # the cosine, off a depth camera's axis, beyond which it sees nothing: 75 degrees
BULK, STRAY = 0.98, 12.0  # a stray lies this many times as far out as that share of the points


def without_strays(points: Floats) -> Floats:
    """For points measured from their centre."""
    limit = STRAY * _registration.half_extent(sample_of(points, SAMPLE), BULK)
    if limit == 0 or _registration.half_extent(points, 1.0) <= limit:
        return points
    return points[np.abs(points).max(axis=1) <= limit]


def without_misses(points: np.ndarray, sensor: ArrayLike = (0.0, 0.0, 0.0)) -> np.ndarray:
    fewest = max(round(LEAST_SHARE * min(len(points), SAMPLE)), 10)
    if len(points) < 5 * fewest:
        return points
    rays, ranges, farthest = _registration.rays(sample_of(points, SAMPLE), sensor, 2 * fewest)
    if _is_shell(rays, ranges, limit := float(ranges[farthest[fewest // 2]]), fewest):
        return points[np.abs(np.linalg.norm(points - sensor, axis=1) - limit) > 2 * EXACT * limit]
    if rays[:, 2].any() and (plane := _far_plane(rays, ranges, farthest)) is not None:
        axis, depth = plane
        return points[np.einsum("ki,i->k", points - sensor, axis) < depth * (1 - 10 * EXACTLY_FLAT)]
    return points


def _is_shell(rays: Array, ranges: Array, limit: float, fewest: int) -> bool:
    """Whether many rays end at just this range, and few short of it."""
    gaps = np.abs(ranges - limit)
    on = gaps < EXACT * limit
    if on.sum() < fewest or np.count_nonzero(gaps < 10 * EXACT * limit) > 1.5 * on.sum():
        return False
    # A cloud far from its origin has equal ranges too, but all one way. And the last ring that a level
    # sensor draws on flat ground is real, if no great loss.
    return bool(np.linalg.norm(rays[on].mean(axis=0)) < 0.999 * limit)


def _far_plane(rays: Array, ranges: Array, farthest: np.ndarray) -> tuple[Array, float] | None:
    """The axis and the depth of a perfect plane through the farthest points, with all others before it."""
    middle, axes, variances = _registration.spread(rays[farthest])
    axis, spreads = axes[2] * np.sign(axes[2] @ middle), np.sqrt(variances)
    depth = float(axis @ middle)
    if not spreads[2] < EXACTLY_FLAT * depth < 0.01 * spreads[1]:
        return None
    depths = np.einsum("ki,i->k", rays, axis)
    in_view = (depths > WIDEST_VIEW * ranges).all() and depths.max() < depth * (1 + 10 * EXACTLY_FLAT)
    # A cloud far from its origin is thin beside its depth, and a plane alone is the scene.
    return (axis, depth) if in_view and depths.min() < 0.9 * depth else None
