"""Tells the clouds of a 2D laser from others: their points lie on curves, all in one plane."""

from dataclasses import replace

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.points import Floats, sample_of
from ...geometry.poses import Array, make_pose
from ..profiles import PLANAR
from .artefacts import STRAY
from .cleaning import Cleaned, clean
from .scale import Scale, scale_level

SAMPLE = 200  # points, which show the plane
THIN = 2e-4  # of a cloud's width. No sensor that measures in depth has so little noise
FILLED = 3.1  # how many times as many cells of half the size a cloud fills: 2 for curves, 4 for an area
POINTS_IN_CELL = 3  # with fewer, an area falls apart into single points
VOXELS_IN_RANGE = 30
# Metres. Furniture and a laser's noise are of one size in a closet and in a hall. Ranges outside the second
# range are in some other unit.
VOXELS, IN_METRES = (0.125, 0.25), (0.2, 400.0)


def plane_axes(points: Floats) -> Array | None:
    """As columns, if the points lie in a plane. The last is its normal, signed like the nearest axis."""
    if len(points) < 3:
        return None
    sample = sample_of(points, SAMPLE).astype(float)
    if (sample[:, 2] == sample[0, 2]).all() and (points[:, 2] == sample[0, 2]).all():
        return np.eye(3)
    sizes = np.abs(sample).max(axis=1)
    sample = sample[sizes <= STRAY * np.sort(sizes)[3 * len(sizes) // 4]]  # beside a stray, all else is flat
    middle, axes, variances = _registration.spread(sample)
    if not variances[2] < THIN**2 * variances[1]:
        return None
    up = axes[2] * np.sign(axes[2, np.abs(axes[2]).argmax()])
    if np.abs(np.einsum("ki,i->k", points - middle, up)).max() > 20 * THIN * np.sqrt(variances[0]):
        return None
    if np.hypot(*up[:2]) < THIN:
        return np.eye(3)
    forward = np.cross(np.eye(3)[int(abs(up[1]) < 0.9)], up)
    forward /= np.linalg.norm(forward)
    return np.column_stack([forward, np.cross(up, forward), up])


def in_plane(points: np.ndarray, axes: Array) -> Floats:
    return np.einsum("...i,ij->...j", points, axes * [1, 1, 0]).astype(np.float32)


def laid_flat(cleaned: Cleaned) -> Cleaned | None:
    """None unless it is planar. A level cloud loses its height, which walls cannot show."""
    if (axes := plane_axes(cleaned.points)) is None:
        return None
    points = in_plane(cleaned.points, axes)
    if _is_filled(points):
        return None
    return replace(cleaned, points=points, axes=axes, centre=cleaned.centre * [1, 1, axes[2, 2] != 1])


def plane_of(scan: Array) -> Array | None:
    """A 4x4 rotation from axes in which the scan is level to its own. None unless it is a 2D laser's."""
    flat = laid_flat(clean(scan, Clock()))
    return None if flat is None or flat.axes is None else make_pose(flat.axes, 0)


def planar_scale(points: Floats) -> Scale | None:
    """None if there are too few points."""
    if len(points) < PLANAR.fewest_points or not (radius := _radius(points)):
        return None
    size = radius / VOXELS_IN_RANGE
    size = scale_level(min(max(size, VOXELS[0]), VOXELS[1]) if IN_METRES[0] < radius < IN_METRES[1] else size)
    return Scale(size, size)


def _radius(points: Floats) -> float:
    distances = np.sort(np.hypot(*points[:: 1 + len(points) // SAMPLE, :2].T))
    return float(distances[3 * len(distances) // 4])


def _is_filled(points: Floats) -> bool:
    def cells(size: float) -> int:
        keys = np.sort(np.floor(sample / size) @ [1, 2.0**26])
        return 1 + int(np.count_nonzero(keys[1:] != keys[:-1]))

    sample, size = sample_of(points, 20_000)[:, :2].astype(float), _radius(points) / VOXELS_IN_RANGE
    if not size > 1e-30:
        return False
    while POINTS_IN_CELL * (count := cells(size)) > len(sample) and count > 4:
        size *= max(1.3, POINTS_IN_CELL * count / len(sample))
    return count > FILLED * cells(2 * size)
