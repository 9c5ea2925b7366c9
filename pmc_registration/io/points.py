"""What every reader of points shares: the size limit, and columns into an (N, 3) array."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..registration.poses import Array

# Points in one cloud: 2.4 GB as float64, and several times the largest maps that robots localise in.
MAX_POINTS = 100_000_000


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


def finite_points(columns: Iterable[np.ndarray], keep_origin: bool = True) -> Array:
    """A new (N, 3) array from x, y and z of any numeric type and stride, less rows with NaN or infinity."""
    with np.errstate(invalid="ignore"):  # touching a signalling NaN warns
        # float32 stays so until the last copy, which halves the memory that is passed over.
        x, y, z = (
            np.array(one, np.promote_types(one.dtype, np.float32), order="C").ravel() for one in columns
        )
        reach = np.maximum(np.maximum(np.abs(x), np.abs(y)), np.abs(z))
        keep = reach < np.inf if keep_origin else (reach < np.inf) & (reach > 0)
    rows = slice(None) if keep.all() else np.flatnonzero(keep)
    points = np.empty((np.count_nonzero(keep), 3))
    for axis, column in enumerate((x, y, z)):
        points[:, axis] = column[rows]
    return points


def check_promise(promised: int, held: int) -> None:
    """A file holds just the points that it says it does."""
    if held != promised:
        problem = "it is truncated" if held < promised else "its count is wrong"
        raise ValueError(f"{problem}: the header promises {promised:,} points, and there are {held:,}")


def fits_float32(points: Array) -> bool:
    """Whether float32 keeps the points to a millionth of their extent. It does not far from the origin."""
    with np.errstate(over="ignore"):
        loss = np.abs(points.astype(np.float32) - points).max(initial=0)
    return bool(loss == 0 or loss <= 1e-6 * np.ptp(points, axis=0).max())
