"""NumPy's .npy and .npz. Sizes are checked before anything is unpacked, and nothing is ever unpickled."""

import io
import math
import os
from collections.abc import Callable
from typing import IO
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

import numpy as np

from ..streams.records import check_unpacking
from .inputs import MAX_FILE_BYTES, library_errors

SMALL = 16 << 20  # bytes
LONGEST_HEADER = 10_000  # bytes, as NumPy has it

Check = Callable[[tuple[int, ...]], None]


def read_array(file: IO[bytes], size: int, check: Check = lambda _: None) -> np.ndarray:
    """Of a file of `size` bytes. `check` may refuse its shape."""
    with library_errors("it is truncated, or is not a NumPy array"):
        is_first = np.lib.format.read_magic(file) == (1, 0)
        parse = np.lib.format.read_array_header_1_0 if is_first else np.lib.format.read_array_header_2_0
        length = file.read(2 if is_first else 4)
        header = length + file.read(min(int.from_bytes(length, "little"), LONGEST_HEADER))
        shape, fortran_order, kind = parse(io.BytesIO(header))
    if kind.hasobject:
        raise ValueError("it holds pickled objects, which are not loaded; save a plain array of numbers")
    check(shape)
    needed = math.prod(shape) * max(kind.itemsize, 1)
    fits = min(shape, default=0) >= 0 and max(shape, default=0) <= MAX_FILE_BYTES and needed <= size
    if not fits or len(data := file.read(needed)) != needed:
        raise ValueError(f"it is truncated: the shape {shape} needs {needed:,} bytes, and it has {size:,}")
    return np.ndarray(shape, kind, data, order="F" if fortran_order else "C")


class Npz:
    """Of an open file. The arrays are read-only, and any damage is a ValueError."""

    def __init__(self, file: IO[bytes]) -> None:
        with library_errors("it is truncated, or is not an .npz file"):
            self._archive = ZipFile(file)
        self._members = {one.filename.removesuffix(".npy"): one for one in self._archive.infolist()}
        self._packed, self._unpacked = os.fstat(file.fileno()).st_size, 0

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def __getitem__(self, name: str) -> np.ndarray:
        return self.read(name)

    def read(self, name: str, check: Check = lambda _: None) -> np.ndarray:
        if (member := self._members.get(name)) is None:
            raise ValueError(f"it has no array {name!r}")
        if member.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            raise ValueError(f"its array {name!r} is not packed as NumPy packs them")

        def checked(shape: tuple[int, ...]) -> None:
            check(shape)
            self._unpacked += member.file_size
            check_unpacking(self._packed, self._unpacked, SMALL, MAX_FILE_BYTES)

        with library_errors(f"its array {name!r}"), self._archive.open(member) as file:
            return read_array(file, member.file_size, checked)
