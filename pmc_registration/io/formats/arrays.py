"""Clouds in NumPy's .npy and .npz."""

import math
from pathlib import Path

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...geometry.poses import Array
from ...streams.records import check_count, find_axes
from ..npz import Npz, read_array

USUAL_KEYS = ("points", "xyz", "cloud", "pcd", "vertices")
MAX_COLUMNS = 64  # an array that is wider is an image or descriptors, not points with attributes


def read_npy(path: Path) -> Cloud:
    with path.open("rb") as file:
        return Cloud(_points(read_array(file, path.stat().st_size, _check_size)))


def read_npz(path: Path) -> Cloud:
    with path.open("rb") as file:
        archive = Npz(file)
        names = {name.lower(): name for name in archive.names}
        keys = list(names) if len(names) == 1 else [key for key in USUAL_KEYS if key in names]
        if keys:
            return Cloud(_points(archive.read(names[keys[0]], _check_size)))
        if names.keys() >= set("xyz"):
            columns = [_numbers(archive.read(names[axis], _check_column)) for axis in "xyz"]
            if len({column.shape for column in columns}) > 1:
                raise ValueError("its arrays x, y and z differ in shape")
            return Cloud(finite_points(columns))
    raise ValueError(f"which array is the cloud is ambiguous: it has {list(names)[:20]}; name one 'points'")


def write_npy(path: Path, points: Array) -> None:
    with path.open("wb") as file:  # given a name, NumPy would append .npy to .NPY
        np.save(file, points)


def write_npz(path: Path, points: Array) -> None:
    with path.open("wb") as file:
        np.savez(file, points=points)


def _check_size(shape: tuple[int, ...]) -> None:
    has_columns = len(shape) > 1 and shape[-1] <= MAX_COLUMNS
    check_count(math.prod(shape[:-1]) if has_columns else max(shape, default=0))


def _check_column(shape: tuple[int, ...]) -> None:
    check_count(math.prod(shape))


def _points(array: np.ndarray) -> Array:
    """Takes (N, 3+), an organised (H, W, 3+), a long (3 or 4, N), and records with x, y and z."""
    if array.size == 0:
        return np.empty((0, 3))
    if names := array.dtype.names:
        columns = [_numbers(array[names[axis]]) for axis in find_axes(names)]
        if all(column.shape == array.shape for column in columns):
            return finite_points(columns)
    elif array.ndim in (2, 3) and 3 <= array.shape[-1] <= MAX_COLUMNS:
        return finite_points([_numbers(array)[..., axis] for axis in range(3)])
    elif array.ndim == 2 and len(array) in (3, 4) and array.shape[1] > MAX_COLUMNS:
        return finite_points(_numbers(array)[:3])
    raise ValueError(f"an array of shape {array.shape} is not a cloud, which is (N, 3) or has more columns")


def _numbers(array: np.ndarray) -> np.ndarray:
    if array.dtype.kind not in "fiu":
        raise ValueError(f"coordinates must be real numbers, not {array.dtype}")
    return array
