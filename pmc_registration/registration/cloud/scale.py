"""The voxel size, from the clouds alone: the one length from which every other derives."""

import math
from dataclasses import dataclass

import numpy as np

from ... import _registration
from ...geometry.points import Floats
from ..profiles import SPATIAL

VOXELS = 4500  # occupied by one cloud: enough to tell places apart, few enough for 10 Hz
SPARSE_SHARE = 0.6  # voxels a point: finer than this, a cloud falls apart into single points
SAMPLE = 24_000  # points, enough to count that many voxels
LEVEL_RATIO = math.sqrt(2)  # sizes are powers of this, so that a prepared cloud is described at few of them


@dataclass(frozen=True)
class Scale:
    natural: float
    """The voxel size at which the cloud fills about `VOXELS`, or what it can."""
    finest: float
    """Its points are too sparse for anything much finer."""


def scale_of(sample: Floats, count: int) -> Scale | None:
    """From the sample of `count` points. None if there are too few distinct ones."""
    if count < SPATIAL.fewest_points:
        return None
    extents = np.sort(np.abs(sample[:: 1 + len(sample) // 500]).max(axis=1))
    extents = extents[extents > 0]
    guess = float(extents[3 * len(extents) // 4]) / 25 if extents.max(initial=0) > 1e-30 else 0.0
    distinct = _registration.count_voxels(sample, guess / 200) if guess else 0
    if distinct < SPATIAL.fewest_points:
        return None
    natural, power = _size_for(sample, min(VOXELS, SPARSE_SHARE * distinct), guess)
    # Counts fall with a power of the size; carry that on to where voxels and points are about as many.
    headroom = max(1.0, SPARSE_SHARE * distinct * count / len(sample) / VOXELS)
    return Scale(natural, natural / headroom ** (1 / power))


def common_voxel_size(a: Scale, b: Scale) -> float:
    """Between the two, but near the smaller, as a scan must keep its detail against a map."""
    size = min(math.sqrt(a.natural * b.natural), LEVEL_RATIO * min(a.natural, b.natural))
    return scale_level(max(size, min(max(a.finest, b.finest), LEVEL_RATIO**3 * size)))


def scale_level(size: float) -> float:
    return 2 ** (round(math.log(size, LEVEL_RATIO)) / 2)


def _size_for(sample: Floats, wanted: float, size: float) -> tuple[float, float]:
    """The size that gives `wanted` voxels, by the secant method on logarithms, and the power found."""
    power, count = 1.6, _registration.count_voxels(sample, size)
    for _ in range(8):
        step = min(max((count / wanted) ** (1 / power), 1 / 8), 8)
        size *= step
        if abs(math.log(step)) < 0.1:
            break
        before, count = count, _registration.count_voxels(sample, size)
        power = min(max(math.log(before / count) / math.log(step), 0.7), 2.5)
    return size, power
