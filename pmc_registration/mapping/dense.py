"""A map of all the scans, with intensity, as dense as is asked. Tiles on disk bound the memory."""

import shutil
from collections.abc import Callable, Iterable
from itertools import islice
from pathlib import Path

import numpy as np

from ..geometry.points import voxel_numbers
from ..geometry.poses import Array
from ..io.atomic import replacing
from ..io.formats import pcd

TILE = 512  # voxels along each side
AT_ONCE = 1_000_000  # rows
FARTHEST_FLOAT32 = 8192.0  # metres from the origin, within which float32 keeps a millimetre
ROW = np.dtype([("point", "<f8", 3), ("intensity", "<f4"), ("weight", "<f4")])


def write_dense(
    path: Path,
    scans: Iterable[tuple[Array, Array | None, int]],
    voxel: float,
    is_static: Callable[[Array, int], np.ndarray],
) -> None:
    """Each scan is its points in the map, their intensity if it has any, and its session."""
    with replacing(path) as draft:
        folder, has_intensity, farthest = draft.parent / "tiles", False, 0.0
        folder.mkdir()
        waiting: list[np.ndarray] = []
        last_session = 0
        for points, intensity, session in scans:
            if session != last_session or sum(map(len, waiting)) > AT_ONCE:
                _spill(waiting, voxel, folder, last_session)
            rows, last_session = np.zeros(len(points), ROW), session
            rows["point"], rows["weight"] = points, 1
            rows["intensity"] = 0 if intensity is None else np.nan_to_num(intensity, posinf=0, neginf=0)
            has_intensity |= intensity is not None
            farthest = max(farthest, np.abs(points).max(initial=0))
            waiting.append(rows)
        _spill(waiting, voxel, folder, last_session)

        sizes = dict.fromkeys("xyz", 4 if farthest < FARTHEST_FLOAT32 else 8)
        sizes |= {"intensity": 4} if has_intensity else {}
        layout, count, body = [(name, f"<f{size}") for name, size in sizes.items()], 0, draft.parent / "body"
        with body.open("wb") as file:
            for tile in sorted(folder.iterdir()):
                rows = _read(tile, voxel)
                rows = rows[is_static(rows["point"], int(tile.name.split()[0]))]
                columns = islice([*rows["point"].T, rows["intensity"]], len(sizes))
                file.write(np.rec.fromarrays(list(columns), dtype=layout).tobytes())
                count += len(rows)
                tile.unlink()
        with draft.open("wb") as file, body.open("rb") as records:
            file.write(pcd.header_of(sizes, count))
            shutil.copyfileobj(records, file)


def _merged(rows: np.ndarray, voxel: float) -> np.ndarray:
    """One row for each voxel, with the means."""
    numbers = voxel_numbers(rows["point"], voxel)
    weights = np.bincount(numbers, rows["weight"])
    columns = *rows["point"].T, rows["intensity"]
    *axes, intensity = (np.bincount(numbers, column * rows["weight"]) / weights for column in columns)
    merged = np.zeros(len(weights), ROW)
    merged["point"], merged["intensity"], merged["weight"] = np.transpose(axes), intensity, weights
    return merged


def _spill(waiting: list[np.ndarray], voxel: float, folder: Path, session: int) -> None:
    """Empties the list into the tiles' files."""
    if sum(map(len, waiting)):
        rows = _merged(np.concatenate(waiting), voxel)
        tiles = voxel_numbers(rows["point"], TILE * voxel)
        for part in np.split(rows[np.argsort(tiles, kind="stable")], np.cumsum(np.bincount(tiles))[:-1]):
            x, y, z = np.floor(part["point"][0] / (TILE * voxel)).astype(int)
            with (folder / f"{session} {x} {y} {z}").open("ab") as file:
                file.write(part.tobytes())
    waiting.clear()


def _read(tile: Path, voxel: float) -> np.ndarray:
    rows = np.zeros(0, ROW)
    with tile.open("rb") as file:
        while more := file.read(AT_ONCE * ROW.itemsize):
            rows = _merged(np.concatenate([rows, np.frombuffer(more, ROW)]), voxel)
    return rows
