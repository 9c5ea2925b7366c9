"""Clouds as text: XYZ, PTS, ASC, CSV and TXT."""

import dataclasses
import re
from itertools import islice
from pathlib import Path

import numpy as np

from ...config.encoding import decode_text
from ...geometry.points import finite_points
from ...geometry.poses import Array
from ...streams.records import check_count
from ..text.rows import Rows
from ..text.table import Table, find_table
from .checks import check_promise

_SPELLINGS = {
    "x": "x px easting east points0 pointsmxyz0",
    "y": "y py northing north points1 pointsmxyz1",
    "z": "z pz elevation elev height altitude up points2 pointsmxyz2",
}
VOCABULARY = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
SAMPLE_ROWS = 5000  # more than a row of any image or grid, whose x also counts up
_COUNT = re.compile(r"\s*(\d{1,18})[\s,;]*")


def read(path: Path) -> Array:
    text = decode_text(path.read_bytes())
    table = find_table(text, VOCABULARY)
    if table is None:
        raise ValueError("the cloud is empty: no line holds the three numbers of a point")
    if table.rows.width < 3:
        raise ValueError(
            f"line {table.rows.first_line} has {table.rows.width} values, and a point needs three"
        )
    rows, promised = _without_counts(table)
    values = rows.columns(table.places("xyz") if table.named else range(3))
    if promised is not None:
        check_promise(promised, len(values))
    check_count(len(values))
    if not table.named:
        _check_unnamed(rows)
    return finite_points(values.T)


def write(path: Path, points: Array) -> None:
    suffix = path.suffix.lower()
    header = {".csv": "x,y,z", ".pts": str(len(points))}.get(suffix, "")
    np.savetxt(path, points, "%.17g", "," if suffix == ".csv" else " ", header=header, comments="")


def _without_counts(table: Table) -> tuple[Rows, int | None]:
    """A PTS file has a line with the number of points above each scan in it."""
    above = [line for line in table.above if line.strip()]
    first = _COUNT.fullmatch(above[-1]) if above else None
    if first is None:
        return table.rows, None
    lines, promised = list(table.rows.lines), int(first[1])
    for place, line in enumerate(lines):
        if count := _COUNT.fullmatch(line):
            lines[place], promised = "", promised + int(count[1])
    return dataclasses.replace(table.rows, lines=lines), promised


def _check_unnamed(rows: Rows) -> None:
    """With no header the first three columns are taken, unless they are plainly something else."""
    labels = [row[0] for _, row in islice(rows.numbered(), SAMPLE_ROWS) if row[0]]
    numbers = [int(label) for label in labels if label.isdecimal() and len(label) < 19]
    if rows.width > 3 and 3 < len(numbers) == len(labels) and (np.diff(numbers) == 1).all():
        raise ValueError(
            "the columns are ambiguous: the first one counts the rows; add a header with x, y and z"
        )
    sample = "\n".join(rows.lines[:SAMPLE_ROWS])
    split_decimals = "." not in sample and re.search(r",0\d|(^|,)-0,", sample, re.MULTILINE)
    if rows.delimiter == "," and rows.width > 3 and '"' not in sample and split_decimals:
        raise ValueError("the commas are ambiguous: they mark both columns and decimals; use decimal points")
