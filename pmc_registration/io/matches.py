"""Files of point matches: .npz, .npy, or text with six numbers a row."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..clique.consistency import EPSILON
from ..config.encoding import decode_text
from ..geometry.points import as_matches
from ..geometry.poses import Array
from .inputs import reading
from .npz import Npz, read_array
from .text.table import find_table

MATCH_SUFFIXES = (".npz", ".npy", ".txt", ".csv", ".tsv")
SIDE_NAMES = (("source", "target"), ("x", "y"))
COLUMNS = ("x1", "y1", "z1", "x2", "y2", "z2")


@dataclass(frozen=True, eq=False)
class Matches:
    source: Array
    target: Array
    epsilon: float | None = None
    """Only an .npz can bring its own."""


def read_matches(path: Path) -> Matches:
    """A file that is damaged or holds something else raises ValueError with its name and the cause."""
    with reading(path):
        return {".npz": _read_npz, ".npy": _read_npy}.get(path.suffix.lower(), _read_text)(path)


def _read_npz(path: Path) -> Matches:
    with path.open("rb") as file:
        held = (archive := Npz(file)).names
        sides = next(([archive[x], archive[y]] for x, y in SIDE_NAMES if x in held and y in held), None)
        epsilon = archive["epsilon"] if "epsilon" in held else None
    if sides is None:
        raise ValueError(f"matches are the arrays 'source' and 'target', but it holds {held[:20]}")
    if epsilon is not None and (epsilon.size != 1 or epsilon.dtype.kind not in "fiu"):
        raise ValueError("its epsilon must be one number")
    return Matches(*as_matches(*sides), None if epsilon is None else EPSILON.check("epsilon", epsilon.item()))


def _read_npy(path: Path) -> Matches:
    with path.open("rb") as file:
        return _split(read_array(file, path.stat().st_size))


def _read_text(path: Path) -> Matches:
    table = find_table(decode_text(path.read_bytes()), {name: name for name in COLUMNS})
    if table is None or not (table.named or table.rows.width == len(COLUMNS)):
        raise ValueError(f"a match is a row of six numbers: {' '.join(COLUMNS)}")
    return _split(table.rows.columns(table.places(COLUMNS) if table.named else range(len(COLUMNS))))


def _split(rows: np.ndarray) -> Matches:
    if rows.shape[1:] not in ((6,), (2, 3)):
        raise ValueError(f"matches have the shape (N, 6) or (N, 2, 3), not {rows.shape}")
    return Matches(*as_matches(*rows.reshape(-1, 2, 3).swapaxes(0, 1)))
