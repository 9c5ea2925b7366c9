"""Lines of numbers into an array. Every complaint names its line."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...geometry.poses import Array
from .numerals import parse_numerals

_COMMENT = r"(#(?!N/A|(DIV/0|VALUE|REF|NUM|NULL)!|NAME\?)|//|%)"  # a spreadsheet's error is a value
_COMMENT_LINE = re.compile(rf'[ \t"]*{_COMMENT}')
_REMARK = re.compile(rf"\s{_COMMENT}.*")
CELL_LINES = 100  # of one quoted cell, at most
_OPEN_CELL = re.compile(r'(^|[,;|\t ])"[^"]*(""[^"]*)*$')
_NUMBERS = re.compile(r"\s*([-+]?[\d.]+(e[-+]?\d+)?[,;|\s]+){2}[-+]?[\d.]+", re.IGNORECASE)
_SUMMARY_LABELS = {"total", "totals", "grand total", "sum", "average", "mean"}  # of a spreadsheet's last row


def is_comment(line: str) -> bool:
    return _COMMENT_LINE.match(line) is not None


def split_cells(line: str, delimiter: str | None) -> list[str]:
    """None as the delimiter is any run of blanks."""
    if '"' not in line:
        return line.split() if delimiter is None else [cell.strip() for cell in line.split(delimiter)]
    spaced = line if delimiter else " ".join(line.split())
    try:
        cells = next(csv.reader([spaced], delimiter=delimiter or " ", skipinitialspace=True))
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def whole_rows(lines: list[str]) -> list[str]:
    """Joins the lines of each quoted cell. Empty lines take their place, so the others keep their numbers.

    A quote that is never closed, or only beyond a line of numbers, is a stray one and swallows nothing.
    """
    for first in range(len(lines)):
        last, row = first, lines[first]
        end = min(len(lines), first + CELL_LINES)
        while row.count('"') % 2 and _OPEN_CELL.search(row) and last + 1 < end:
            last += 1
            if _NUMBERS.match(lines[last]):
                break
            row += " " + lines[last]
        if last > first and not row.count('"') % 2 and not is_comment(row):
            lines[first : last + 1] = [row, *[""] * (last - first)]
    return lines


@dataclass(frozen=True)
class Rows:
    """Rows of `width` cells each. Blank lines, comments and totals may stand between them."""

    lines: Sequence[str]
    first_line: int
    """The number, in the file, of `lines[0]`."""
    width: int
    delimiter: str | None = None

    def columns(self, wanted: Sequence[int]) -> Array:
        """(N, len(wanted)) float64. The other columns may hold any text."""
        if (last := max(wanted, default=-1)) >= self.width:
            raise ValueError(
                f"line {self.first_line} has {self.width} values, but column {last + 1} is needed"
            )
        plain = self._all_plain_numbers()
        if plain is not None:
            return plain[:, wanted]
        cells, lines = [], []
        for number, row in self.numbered():
            if len(row) < self.width or any(row[self.width :]):
                raise ValueError(
                    f"line {number} has {len(row)} values where {self.width} are expected: "
                    f"{self.lines[number - self.first_line].strip()[:60]!r}; is the file truncated or mixed?"
                )
            cells += [row[column] for column in wanted]
            lines += [number] * len(wanted)
        return parse_numerals(cells, lines, self.delimiter in (";", None)).reshape(-1, len(wanted))

    def numbered(self) -> Iterator[tuple[int, list[str]]]:
        """Each row's line number and cells."""
        for number, line in enumerate(self.lines, self.first_line):
            if not is_comment(line):
                row = split_cells(_REMARK.sub("", line), self.delimiter)
                if len(row) < self.width:  # it was no remark, but part of a label
                    row = split_cells(line, self.delimiter)
                if any(row) and row[0].lower().rstrip(":") not in _SUMMARY_LABELS:
                    yield number, row

    def _all_plain_numbers(self) -> Array | None:
        """The usual file, at the speed of NumPy's parser."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of a file without rows
                values = np.loadtxt(self.lines, delimiter=self.delimiter, comments=None, ndmin=2)
        except ValueError:
            return None
        return values if values.shape[1] == self.width else None


def row_of(values: Iterable[float]) -> str:
    """One line of numbers, with every digit."""
    return " ".join(repr(float(value)) for value in values)
