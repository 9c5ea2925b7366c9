"""What every reader of point records shares: the size limit, and where x, y and z are."""

from collections.abc import Sequence

import numpy as np

from ..geometry.points import finite_points, usable
from ..geometry.poses import Array

# Points in one cloud: 2.4 GB as float64, and several times the largest maps that robots localise in.
MAX_POINTS = 100_000_000
# Of Ouster, Velodyne, Hesai and RoboSense, Livox, and Autoware.
TIMES = ("t", "time", "timestamp", "offset_time", "time_stamp")


def check_count(count: int, limit: int = MAX_POINTS) -> None:
    """Refuses a declared size before anything is allocated for it."""
    if count > limit:
        raise ValueError(f"the cloud claims {count:,} points, and the limit is {limit:,}")


def find_axes(names: Sequence[str]) -> list[int]:
    """Where x, y and z are among a record's fields. Upper case serves where lower case is absent."""
    found = []
    for axis in "xyz":
        places = [place for case in (axis, axis.upper()) for place, name in enumerate(names) if name == case]
        if not places:
            raise ValueError(f"there is no {axis} field; the fields are: {' '.join(names)[:200] or 'none'}")
        found.append(places[0])
    return found


def find_time(names: Sequence[str]) -> list[int]:
    """Where each point's own time is, if anywhere."""
    return [names.index(name) for name in TIMES if name in names][:1]


def with_times(columns: Sequence[np.ndarray], keep_origin: bool = True) -> tuple[Array, Array | None]:
    """The finite points of x, y and z, and their rows of a fourth column."""
    points = finite_points(columns[:3], keep_origin)
    if len(columns) == 3:
        return points, None
    with np.errstate(invalid="ignore"):
        times = np.ravel(columns[3]).astype(np.float64)
        if len(points) < len(times):
            rows = np.column_stack([np.ravel(column) for column in columns[:3]])
            times = times[np.isfinite(rows).all(axis=1) if keep_origin else usable(rows)]
    return points, times
