"""Clouds as text: XYZ, PTS, ASC, CSV and TXT."""

import dataclasses
import re
from pathlib import Path

import numpy as np

from ...config.encoding import decode_text
from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...geometry.poses import Array
from ...streams.records import check_count
from ..text.rows import Rows
from ..text.table import MAX_LINE, Table, find_table
from .checks import check_promise

_SPELLINGS = {
    "x": "x x1 px easting east points0 pointsmxyz0",
    "y": "y y1 py northing north points1 pointsmxyz1",
    "z": "z z1 pz elevation elev height altitude up points2 pointsmxyz2",
}
VOCABULARY = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
SAMPLE_ROWS = 5000
FALLING = 0.02  # the share of its steps in which a column of stamps or numbers may fall, as a new scan starts
FARTHEST = 1e8  # beyond any coordinate in metres, and below any stamp since 1970
OUT_OF_SCALE = 100.0  # how many times wider or narrower than the others a coordinate's span may be
UNITS = {"m": "metres", "cm": "centimetres", "mm": "millimetres", "ft": "feet"}
_UNIT_OF_X = re.compile(rf"\b(?:x1?|easting)[ _]?[(\[_]({'|'.join(UNITS)})\b", re.IGNORECASE)
_COUNT = re.compile(r"\s*(\d{1,18})[\s,;]*")


def read(path: Path) -> Cloud:
    text = decode_text(path.read_bytes())
    table = find_table(text, VOCABULARY)
    if table is None:
        raise ValueError("the cloud is empty: no line holds the three numbers of a point")
    if table.rows.width < 3:
        raise ValueError(f"line {table.rows.first_line} has {table.rows.width} values; a point needs three")
    rows, promised = _without_counts(table)
    values = rows.columns(table.places("xyz") if table.named else range(3))
    if promised is not None:
        check_promise(promised, len(values))
    check_count(len(values))
    if not table.named:
        _check_unnamed(rows, values)
    return Cloud(finite_points(values.T), unit=_unit_of(table))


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


def _unit_of(table: Table) -> str:
    """As in "X (mm)"."""
    declared = _UNIT_OF_X.search("\n".join(table.above[-5:])[-MAX_LINE:]) if table.named else None
    return UNITS[declared[1].lower()] if declared else ""


def _is_no_coordinate(values: Array) -> bool:
    """Whether the first of three columns holds stamps or point numbers. Points sorted by x rise too."""
    first, *others = values[np.isfinite(values).all(axis=1)].T
    steps = np.diff(first)
    if len(steps) < 3 or np.mean(steps < 0) > FALLING or not steps.any():
        return len(first) > 0 and bool(np.abs(first).min() > FARTHEST)
    span, width = np.ptp(first), np.ptp(others, axis=1).max()
    if np.abs(first).min() > FARTHEST or not width / OUT_OF_SCALE < span < width * OUT_OF_SCALE:
        return True
    usual = np.median(steps)
    counts = (first % 1 == 0).all() and (usual == 1 or (np.mod(others, 1) != 0).any())
    return bool(usual > 0 and (counts or np.median(np.abs(steps - usual)) < 0.05 * usual))


def _check_unnamed(rows: Rows, values: Array) -> None:
    """With no header the first three columns are taken, unless they are plainly something else."""
    if rows.width > 3 and _is_no_coordinate(values):
        raise ValueError(
            "the columns are ambiguous: the first one counts the rows, or the time; "
            "add a header with x, y and z"
        )
    sample = "\n".join(rows.lines[:SAMPLE_ROWS])
    split_decimals = "." not in sample and re.search(r",0\d|(^|,)-0,", sample, re.MULTILINE)
    if rows.delimiter == "," and rows.width > 3 and '"' not in sample and split_decimals:
        raise ValueError("the commas are ambiguous: they mark both columns and decimals; use decimal points")
