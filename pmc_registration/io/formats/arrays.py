"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...geometry.poses import Array
from ...streams.records import check_count, find_axes
from ..inputs import MAX_FILE_BYTES, library_errors

USUAL_KEYS = ("points", "xyz", "cloud", "pcd", "vertices")
MAX_COLUMNS = 64  # an array that is wider is an image or descriptors, not points with attributes


def read_npy(path: Path) -> Cloud:
    with path.open("rb") as file:
        return Cloud(_points(_load(file, path.stat().st_size)))


def read_npz(path: Path) -> Cloud:
    with library_errors("it is truncated, or is not an .npz file"):
        archive = zipfile.ZipFile(path)
    with archive:
        members = {one.filename.removesuffix(".npy").lower(): one for one in archive.infolist()}

        def load(key: str) -> np.ndarray:
            with library_errors(f"its array {key!r}"), archive.open(members[key]) as file:
                return _load(file, members[key].file_size)

        keys = list(members) if len(members) == 1 else [key for key in USUAL_KEYS if key in members]
        if keys:
            return Cloud(_points(load(keys[0])))
        if members.keys() >= set("xyz"):
            columns = [_numbers(load(axis)) for axis in "xyz"]
            if len({column.shape for column in columns}) > 1:
                raise ValueError("its arrays x, y and z differ in shape")
            return Cloud(finite_points(columns))
    raise ValueError(f"which array is the cloud is ambiguous: it has {list(members)[:20]}; name one 'points'")


def write_npy(path: Path, points: Array) -> None:
    with path.open("wb") as file:  # given a name, NumPy would append .npy to .NPY
        np.save(file, points)


def write_npz(path: Path, points: Array) -> None:
    with path.open("wb") as file:
        np.savez(file, points=points)


def _load(file: IO[bytes], size: int) -> np.ndarray:
    """As `np.load`, but the header is checked against `size` before anything is allocated."""
    with library_errors("it is truncated, or is not a NumPy array"):
        version = np.lib.format.read_magic(file)
        parse = (
            np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
        )
        shape, fortran_order, kind = parse(file)
    if kind.hasobject:
        raise ValueError("it holds pickled objects, which are not loaded; save a plain array of numbers")
    check_count(max(shape, default=0))
    needed = math.prod(shape) * kind.itemsize
    data = file.read(needed) if 0 <= needed <= min(size, MAX_FILE_BYTES) else b""
    if len(data) != needed:
        raise ValueError(f"it is truncated: the shape {shape} needs {needed:,} bytes, and it has {size:,}")
    return np.ndarray(shape, kind, data, order="F" if fortran_order else "C")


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
