"""What every reader of point records shares: the size limit, and where x, y and z are."""

from collections.abc import Sequence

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
