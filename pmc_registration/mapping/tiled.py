"""A map's description: its points in small pieces, which are read as needed, and its bird's-eye view.

It is a NumPy .npz archive, whose zip container has a checksum for each array.
"""

import zipfile
from collections.abc import Iterable, Iterator
from typing import IO

import numpy as np

from ..clock import Clock
from ..geometry.poses import Array
from ..io.inputs import library_errors
from ..registration import voxel_downsample
from .birds_eye import BirdsEyeView, Drawing

# Goes up with any change to the arrays below, or to their meaning. Any other version is made again.
VERSION = 1
PIECE = 32.0  # m along each axis, at most
STEP = PIECE / 65535  # m: a piece's coordinates are kept in 16 bits
THINNING = 0.05  # m
FEWEST_DRAWN = 100  # points of a piece: fewer are strays, and get no sheet of their own
FARTHEST = 3e7  # m from the origin, beyond which a point is on no map of the Earth
AT_ONCE = 4_000_000  # points that are cut into pieces together
OVERVIEW = 500_000  # points, at most


class Damaged(ValueError):
    """The archive is not whole, or not of this version."""


class TiledMap:
    def __init__(self, file: IO[bytes]) -> None:
        """It keeps the file, so another process may replace or remove it meanwhile."""
        self._file = file
        try:
            with library_errors("no archive"):
                self._archive = np.load(file, allow_pickle=False)
        except ValueError as error:
            raise Damaged(error) from None
        if self._read("version").tolist() != VERSION:
            raise Damaged("another version")
        self.boxes = self._read("boxes")
        """(N, 2, 3): the lowest and the highest corner of each piece."""
        self.birds_eye = BirdsEyeView(self._read("corners"), self._read("sheets"))

    def __del__(self) -> None:
        self._file.close()

    def piece(self, number: int) -> Array:
        return self._read(f"piece_{number}") * STEP + self.boxes[number, 0]

    def overview(self) -> Array:
        """An even sample of the points."""
        return self._read("overview")

    def _read(self, name: str) -> np.ndarray:
        try:
            with library_errors(name):
                return self._archive[name]
        except ValueError as error:
            raise Damaged(error) from None


def write_tiled(file: IO[bytes], parts: Iterable[Array], clock: Clock) -> None:
    """Holds one part of the map at a time."""
    drawing, boxes, samples, stride, sampled = Drawing(), list[Array](), list[Array](), 1, 0
    with zipfile.ZipFile(file, "w") as archive:

        def put(name: str, array: np.ndarray) -> None:
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, array, allow_pickle=False)

        for points in (piece for part in parts for piece in _pieces(part)):
            low = points.min(axis=0)
            put(f"piece_{len(boxes)}", np.rint((points - low) / STEP).clip(0, 65535).astype("<u2"))
            boxes.append(np.array([low, points.max(axis=0)]))
            if len(points) >= FEWEST_DRAWN:
                drawing.add(points, clock)
            samples.append(points[::stride].copy())
            sampled += len(samples[-1])
            while sampled > OVERVIEW:
                samples, stride, sampled = [np.vstack(samples)[::2]], 2 * stride, sampled // 2
        put("boxes", np.reshape(boxes, (-1, 2, 3)))
        put("overview", np.vstack([np.empty((0, 3)), *samples]))
        for name, array in drawing.arrays().items():
            put(name, array)
        put("version", np.array(VERSION))


def _pieces(part: Array) -> Iterator[Array]:
    """Thinned. A part that is small enough, as Autoware's tiles are, stays whole."""
    for first in range(0, len(part), AT_ONCE):
        rows = part[first : first + AT_ONCE]
        if len(rows) and max(rows.max(), -rows.min()) > FARTHEST:
            rows = rows[np.abs(rows).max(axis=1) <= FARTHEST]
        columns = np.ascontiguousarray(rows.T)
        x, y, z = ((columns - columns.min(axis=1, keepdims=True, initial=FARTHEST)) // PIECE).astype(int)
        keys = x << 42 | y << 21 | z
        order = np.argsort(keys, kind="stable")
        ends = np.flatnonzero(np.diff(keys[order])) + 1
        if len(ends) > max(len(keys) / 10, 1000):
            raise ValueError(f"the map's points lie some {PIECE:g} apart or more, so it is not in metres")
        for own in np.split(order, ends):
            if len(points := voxel_downsample(columns[:, own].T, THINNING)):
                yield points
