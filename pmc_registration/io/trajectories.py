"""Pose files: TUM (stamp, position, quaternion) and KITTI (the top three rows of a matrix)."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..config.encoding import decode_text
from ..geometry.poses import Array, as_pose, make_pose, quaternion_from_rotation, rotation_from_quaternion
from .atomic import PathLike, write_text
from .inputs import reading
from .text.rows import Rows, row_of
from .text.table import Table, find_table

_SPELLINGS = {
    "stamp": "stamp timestamp time t headerstamp",
    **{axis: f"{axis} t{axis} p{axis} translation{axis} prsr{axis}" for axis in "xyz"},
    **{
        f"q{axis}": f"q{axis} quat{axis} quaternion{axis} orientation{axis} rotation{axis} qrs{axis}"
        for axis in "xyzw"
    },
}
VOCABULARY = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
# Of its length: lets two decimals through, and stops columns that are something else.
QUATERNION_TOLERANCE = 0.02
MAX_SECONDS = 1e11  # a larger stamp counts milliseconds or less since 1970


def read_trajectory(path: PathLike) -> tuple[Array | None, Array]:
    """The (K,) stamps in seconds, or None where the file has none, and the (K, 4, 4) poses.

    A row is TUM's 8 numbers, in any order that a header names; or a matrix of 12 or 16, after a stamp or not.
    """
    with reading(Path(path)):
        table = find_table(decode_text(Path(path).read_bytes()), VOCABULARY)
        if table is None:
            raise ValueError("it is empty: no line holds the numbers of a pose")
        values = table.rows.columns(_columns(table))
        stamped = values.shape[1] in (8, 13, 17)
        poses = np.array([_pose(row, stamped, table.rows, place) for place, row in enumerate(values)])
        return (as_seconds(values[:, 0]) if stamped else None), poses


def write_tum(path: PathLike, stamps: ArrayLike, poses: ArrayLike) -> None:
    rows = zip(np.asarray(stamps, dtype=float), np.asarray(poses, dtype=float), strict=True)
    lines = (row_of([stamp, *pose[:3, 3], *quaternion_from_rotation(pose)]) for stamp, pose in rows)
    write_text(path, "".join(line + "\n" for line in lines))


def _columns(table: Table) -> list[int]:
    if any(name.startswith("q") for name in table.named):
        names = list(_SPELLINGS)
        return table.places(names if "stamp" in table.named or table.rows.width > 7 else names[1:])
    if table.rows.width not in (8, 12, 13, 16, 17):
        raise ValueError(
            f"line {table.rows.first_line} has {table.rows.width} values, but a pose has 8 "
            "(TUM: stamp x y z qx qy qz qw) or 12 (KITTI: a 3x4 matrix, row by row)"
        )
    return list(range(table.rows.width))


def _pose(row: Array, stamped: bool, rows: Rows, place: int) -> Array:
    numbers = row[1:] if stamped else row
    try:
        if not (np.abs(row) < 1e100).all():
            raise ValueError("a value is missing or not finite")
        if len(numbers) != 7:
            return as_pose(np.append(numbers, [0, 0, 0, 1])[:16].reshape(4, 4), "the pose")
        length = np.linalg.norm(numbers[3:])
        if abs(length - 1) > QUATERNION_TOLERANCE:
            raise ValueError(f"the quaternion has length {length:.3g}; TUM has stamp x y z qx qy qz qw")
        return make_pose(rotation_from_quaternion(numbers[3:]), numbers[:3])
    except ValueError as error:
        line = [number for number, _ in rows.numbered()][place]
        raise ValueError(f"line {line}: {error}") from None


def as_seconds(stamps: Array) -> Array:
    """Counts of seconds, milli-, micro- and nanoseconds since 1970 lie too far apart to confuse."""
    unit = 1.0
    while np.abs(stamps).max() / unit > MAX_SECONDS:
        unit *= 1000
    return stamps / unit
