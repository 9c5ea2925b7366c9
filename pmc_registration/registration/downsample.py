"""Voxel downsampling on its own, for keyframes, maps and pictures."""

from numpy.typing import ArrayLike

from .. import _registration
from ..clique.consistency import as_rows
from .cleaning import clean
from .clock import Clock
from .poses import Array


def voxel_downsample(points: ArrayLike, voxel_size: float) -> Array:
    """The centroid of each occupied voxel, (M, 3). Missing returns are dropped."""
    if not voxel_size > 0:
        raise ValueError(f"voxel_size must be above 0, not {voxel_size}")
    clock = Clock()
    cleaned = clean(as_rows(points, "points", extra_columns=True), clock)
    return _registration.downsample(cleaned.points, voxel_size, clock.limits()) + cleaned.centre
