"""Arrays of points: what a caller may pass, which rows are real, and how to thin them."""

from collections.abc import Iterable, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .poses import Array

Floats = NDArray[np.float32]


def as_rows(value: ArrayLike, name: str, extra_columns: bool = False) -> np.ndarray:
    """A caller's points as an (N, 3) array of real numbers, not yet copied, or an error that names them.

    With `extra_columns` they are a cloud, which may have more columns, or only x and y.
    """
    try:
        rows = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an (N, 3) array: {error}") from None
    if rows.dtype.kind not in "fiu":
        raise ValueError(f"{name} must be an (N, 3) array of real numbers, not of {rows.dtype}")
    if rows.shape == (0,):
        return rows.reshape(0, 3)
    if extra_columns and rows.ndim == 2 and rows.shape[1] == 2:
        return np.column_stack([rows, np.zeros(len(rows), rows.dtype)])
    if rows.ndim != 2 or not (rows.shape[1] == 3 or (extra_columns and rows.shape[1] > 3)):
        raise ValueError(f"{name} must have the shape (N, 3){' or (N, 2)' * extra_columns}, not {rows.shape}")
    return rows[:, :3]


def as_matches(x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Both sides as contiguous float64, checked to be finite and equally long."""
    sides = [np.ascontiguousarray(as_rows(side, name), np.float64) for side, name in ((x, "x"), (y, "y"))]
    if len(sides[0]) != len(sides[1]):
        raise ValueError(f"x and y must match row by row, but have {len(sides[0])} and {len(sides[1])} rows")
    for side, name in zip(sides, "xy", strict=True):
        if not np.isfinite(side).all():
            raise ValueError(f"{name} holds NaN or infinity in row {np.isfinite(side).all(1).argmin()}")
    return sides[0], sides[1]


def finite_points(columns: Iterable[np.ndarray], keep_origin: bool = True) -> Array:
    """A new (N, 3) array from x, y and z of any numeric type and stride, less rows with NaN or infinity."""
    with np.errstate(invalid="ignore"):  # touching a signalling NaN warns
        # float32 stays so until the last copy, which halves the memory that is passed over.
        x, y, z = (np.array(c, np.promote_types(c.dtype, np.float32), order="C").ravel() for c in columns)
        largest = np.maximum(np.maximum(np.abs(x), np.abs(y)), np.abs(z))
        keep = largest < np.inf if keep_origin else (largest < np.inf) & (largest > 0)
    rows = slice(None) if keep.all() else np.flatnonzero(keep)
    points = np.empty((np.count_nonzero(keep), 3))
    for axis, column in enumerate((x, y, z)):
        points[:, axis] = column[rows]
    return points


def usable(rows: np.ndarray) -> np.ndarray:
    """Drivers send a missing return as NaN, infinity or (0, 0, 0)."""
    return np.isfinite(rows).all(axis=1) & rows.any(axis=1)


def scattered(size: int, most: int) -> np.ndarray:
    """Up to `most` ascending rows, spread evenly but not periodically, since scans repeat beam by beam."""
    if size <= most:
        return np.arange(size)
    return (_jittered_steps(most) * (size / most)).astype(np.intp)


def sample_of(points: np.ndarray, most: int) -> np.ndarray:
    """Those rows. No copy is made of a cloud that has no more. Index a strided one, as this copies it all."""
    return points if len(points) <= most else points.take(scattered(len(points), most), axis=0)


@lru_cache(16)
def _jittered_steps(count: int) -> np.ndarray:
    steps = np.arange(count)
    return steps + (steps * 40503 & 0xFFFF) / 0x10000


def typical_range(scan: Array) -> float:
    """The range within which three quarters of a sensor's returns lie."""
    return float(np.percentile(np.linalg.norm(scan, axis=1), 75))


def share_visible(points: Array, place: Array) -> float:
    """Of the points, which no other hides from there. It is highest from where the sensor stood."""
    with np.errstate(all="ignore"):
        rays = points[scattered(len(points), 20_000)] - place
        ranges = np.linalg.norm(rays, axis=1)
        ways = np.nan_to_num(np.floor(rays / ranges[:, None] / 0.01)) @ [1, 1e3, 1e6]
        order = np.lexsort((ranges, ways))
        nearest = ranges[order][np.searchsorted(ways[order], ways[order])]
        return float(np.mean(ranges[order] - nearest < 0.02 * np.linalg.norm(rays.std(axis=0))))


def split_as(values: np.ndarray, parts: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Values for the rows of stacked arrays, by array."""
    return np.split(values, np.cumsum([len(part) for part in parts])[:-1])


def voxel_numbers(points: Array, voxel: float) -> np.ndarray:
    """Which of the occupied voxels each 2D or 3D point is in. They may span two million along each axis."""
    cells = np.floor(points / voxel).astype(np.int64)
    keys = (cells - cells[0]) @ [1 << 42, 1 << 21, 1][: points.shape[1]]
    return np.unique(keys, return_inverse=True)[1]
