"""Numbers as people write them: decimal commas, grouped thousands, and many spellings of "no value"."""

import re
from collections.abc import Sequence

import numpy as np

from ...geometry.poses import Array

_MISSING = re.compile(
    r"|na|n/a|#n/a|null|none|[+-]?nan(\(\w*\))?|[+-]?1\.#(qnan|snan|ind|inf)0*", re.IGNORECASE
)
_NUMERAL = re.compile(r"[+-]?([.,]?\d[\d.,]*(e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ '’\xa0\u202f\u2009]\d{3})+([.,]\d*)?")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def is_numeral(cell: str) -> bool:
    return _NUMERAL.fullmatch(_tidy(cell)) is not None


def parse_numerals(cells: Sequence[str], lines: Sequence[int], comma_is_decimal: bool) -> Array:
    """The cells as float64, with NaN for a missing value. `lines` has each cell's line, for complaints.

    One decimal mark holds for all cells. `comma_is_decimal` settles 1,234 where no other cell does.
    """
    try:
        return np.array([float(cell) for cell in cells])
    except ValueError:
        tidy = [_tidy(cell) for cell in cells]
    decimal, grouping_shown = _decimal_mark(tidy, lines, comma_is_decimal)
    grouping, values = _OTHER[decimal], np.full(len(tidy), np.nan)
    for place, cell in enumerate(tidy):
        if _MISSING.fullmatch(cell):
            continue
        whole, mark, fraction = cell.partition(decimal)
        if grouping_shown and _GROUPED[grouping].fullmatch(whole):
            whole = whole.replace(grouping, "")
        mixed = grouping in whole + fraction and is_numeral(cell)
        try:
            values[place] = float(whole + ("." if mark else "") + fraction if not mixed else "mixed")
        except ValueError:
            problem = f"does not fit the decimal mark {decimal!r} of the rest" if mixed else "is not a number"
            raise ValueError(f"line {lines[place]}: {cells[place][:40]!r} {problem}") from None
    return values


def _tidy(cell: str) -> str:
    cell = cell.strip().strip("\"'").strip().replace("−", "-")
    if _SPACED_THOUSANDS.fullmatch(cell):
        return re.sub(r"[^\d.,+-]", "", cell)
    return re.sub(r"(?<=\d)[dD](?=[+-]\d)", "e", cell)  # Fortran's exponent


def _decimal_mark(cells: Sequence[str], lines: Sequence[int], comma_is_decimal: bool) -> tuple[str, bool]:
    """The mark that the first telling cell has, and whether some cell proves that the other one groups."""
    decimal, doubtful = "", None
    for place, cell in enumerate(cells):
        marks = [letter for letter in cell if letter in ".,"]
        if not marks or not _NUMERAL.fullmatch(cell):
            continue
        if len(marks) > 1:
            return decimal or (marks[-1] if marks[-1] != marks[0] else _OTHER[marks[0]]), True
        if not _GROUPED[marks[0]].fullmatch(cell):
            decimal = decimal or marks[0]
        elif marks[0] == "," and doubtful is None:
            doubtful = place
    if decimal or doubtful is None:
        return decimal or ".", False
    if not comma_is_decimal:
        raise ValueError(
            f"line {lines[doubtful]}: the comma in {cells[doubtful]!r} is ambiguous: it may mark decimals or "
            "thousands; save the file with decimal points"
        )
    return ",", False
