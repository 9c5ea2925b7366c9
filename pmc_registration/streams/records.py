"""What every reader of point records shares: the size limit, and where x, y and z are."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ..geometry.cloud import Cloud
from ..geometry.points import finite_points, usable
from ..geometry.poses import Array

# Points in one cloud: 2.4 GB as float64, and several times the largest maps that robots localise in.
MAX_POINTS = 100_000_000
# Scans shrink to a half, or to a tenth if most rays miss; a constant shrinks to a thousandth.
MOST_PACKED = 100
# Of Ouster, Velodyne, Hesai and RoboSense, Livox, and Autoware.
TIMES = ("t", "time", "timestamp", "offset_time", "time_stamp")
EXTRAS = {"times": TIMES, "intensity": ("intensity", "reflectivity", "scalar_intensity", "i")}

Columns = Sequence[np.ndarray]


def check_count(count: int, limit: int = MAX_POINTS) -> None:
    """Refuses a declared size before anything is allocated for it."""
    if count > limit:
        raise ValueError(f"the cloud claims {count:,} points, and the limit is {limit:,}")


def check_unpacking(packed: int, unpacked: int, small: int, largest: int) -> None:
    """In bytes. Up to `small`, data may be packed however tightly."""
    if unpacked > (limit := min(max(small, MOST_PACKED * packed), largest)):
        raise ValueError(f"{packed:,} bytes would unpack to over {limit:,}, which is the limit")


def find_axes(names: Sequence[str]) -> list[int]:
    """Where x, y and z are among a record's fields. Upper case serves where lower case is absent."""
    found = []
    for axis in "xyz":
        places = [place for case in (axis, axis.upper()) for place, name in enumerate(names) if name == case]
        if not places:
            raise ValueError(f"there is no {axis} field; the fields are: {' '.join(names)[:200] or 'none'}")
        found.append(places[0])
    return found


def find_extras(names: Sequence[str]) -> dict[str, int]:
    """Where each point's own time and its intensity are, as far as there are any."""
    found = {kind: [names.index(name) for name in usual if name in names] for kind, usual in EXTRAS.items()}
    return {kind: places[0] for kind, places in found.items() if places}


def cloud_of_columns(axes: Columns, extras: Mapping[str, np.ndarray], keep_origin: bool = True) -> Cloud:
    """The finite points of x, y and z, with their rows of the other columns."""
    points = finite_points(axes, keep_origin)
    kept = {kind: partial(_kept, column, axes, len(points), keep_origin) for kind, column in extras.items()}
    return Cloud(points, times=kept["times"]() if "times" in kept else None, intensity=kept.get("intensity"))


def _kept(column: np.ndarray, axes: Columns, count: int, keep_origin: bool) -> Array:
    with np.errstate(invalid="ignore"):
        values = np.ravel(column).astype(np.float64)
        if count == len(values):
            return values
        rows = np.column_stack([np.ravel(axis) for axis in axes])
        return values[np.isfinite(rows).all(axis=1) if keep_origin else usable(rows)]
