"""Finds the table in a text file: its delimiter, its header and its first row, below any title."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .numerals import is_numeral
from .rows import Rows, is_comment, split_cells, whole_rows

DELIMITERS = (";", "\t", "|", ",", None)
SAMPLE_LINES = 200  # that are no comments; a table must begin within them
MAX_LINE = 10_000  # letters of a line that are looked at to find the table

# Words in a column's name that do not tell which column it is.
_FILLER = re.compile(
    r"points?|pos|position|pose|coords?|coordinates?|field|xyz|[cmk]?m|ft|met(er|re)s?|s|secs?"
)
_LEAD_IN = re.compile(
    r"^( *(#+|//|%) *)?([^,;:\t]*: +|(columns|fields|format) +)?", re.IGNORECASE
)  # "# columns: "
_UNIT = re.compile(r" ?(\([^()]*\)|\[[^\[\]]*\])")


@dataclass(frozen=True)
class Table:
    rows: Rows
    named: dict[str, int]
    """The column of each known name. Empty where there is no header."""
    above: Sequence[str]
    """The lines above the first row."""

    def places(self, names: Sequence[str]) -> list[int]:
        missing = [name for name in names if name not in self.named]
        if missing:
            raise ValueError(f"the header has no column {missing[0]}; it needs {', '.join(names)}")
        return [self.named[name] for name in names]


def find_table(text: str, vocabulary: Mapping[str, str]) -> Table | None:
    """None where there are no rows. `vocabulary` maps each spelling of a column's name to the name."""
    if "\0" in text:
        raise ValueError("it is not text, or is damaged: it holds zero bytes")
    lines = whole_rows(text.split("\n")) if '"' in text else text.split("\n")
    sample = _sample(lines)
    delimiter = _delimiter(list(sample.values()), vocabulary)
    start = _first_row(sample, delimiter, vocabulary)
    if start is None:
        return None
    first = next(Rows(lines[start : start + 1], 1, 0, delimiter).numbered(), (0, []))[1]
    width = max((place + 1 for place, cell in enumerate(first) if cell), default=0)
    header_line, named = _header(lines[:start], delimiter, vocabulary, first)
    body = lines[start:]
    if header_line:  # files that were joined repeat it
        body = ["" if line == header_line else line for line in body]
    if delimiter is not None:
        titles = _names(header_line.rstrip(delimiter + " "), delimiter)
        width = max(width, len(titles), max(named.values(), default=0) + 1)
    return Table(Rows(body, start + 1, width, delimiter), named, lines[:start])


def _sample(lines: Sequence[str]) -> dict[int, str]:
    sample = {}
    for place, line in enumerate(lines):
        if line.strip(" \t,;") and not is_comment(line):
            sample[place] = line[:MAX_LINE]
            if len(sample) == SAMPLE_LINES:
                break
    return sample


def _delimiter(sample: Sequence[str], vocabulary: Mapping[str, str]) -> str | None:
    """The first that splits most lines into nothing but numbers, or else the one that gives most numbers."""
    candidates = list(DELIMITERS)
    padded = sum(re.search(r"(^|\t)\t+\S", line) is not None for line in sample) > len(sample) / 2
    if padded and not any(len(_known(_names(line, "\t"), vocabulary)) >= 3 for line in sample):
        candidates.remove("\t")  # tabs that line the columns up, as blanks do
    totals = {}
    for delimiter in candidates:
        counts = [(_numerals(line, delimiter), len(_filled(line, delimiter))) for line in sample]
        if sum(numerals == cells >= 3 for numerals, cells in counts) > len(sample) / 2:
            return delimiter
        totals[delimiter] = sum(numerals for numerals, _ in counts)
    return max(totals, key=lambda delimiter: totals[delimiter])


def _filled(line: str, delimiter: str | None) -> list[str]:
    return [cell for cell in split_cells(line, delimiter) if cell]


def _numerals(line: str, delimiter: str | None) -> int:
    """Less what a wrong split leaves: "1," of "1, 2" at blanks, and "5 234" of "1,5 234,5" at commas."""
    remnant = r"\d+ \d+" if delimiter == "," else r".*,"
    return sum(is_numeral(cell) and not re.fullmatch(remnant, cell) for cell in _filled(line, delimiter))


def _first_row(sample: Mapping[int, str], delimiter: str | None, vocabulary: Mapping[str, str]) -> int | None:
    """A damaged first row must count as a row and be complained of, not pass for a title."""
    start, below_header = None, False
    for place, line in sample.items():
        cells, numerals = _filled(line, delimiter), _numerals(line, delimiter)
        if numerals >= 3 and (below_header or numerals == len(cells)):
            return place if start is None else start
        if len(_known(_names(line, delimiter), vocabulary)) >= 3:
            start, below_header = None, True
        elif (
            start is None
            and numerals >= 2
            and (below_header or is_numeral(cells[0]) or 2 * numerals > len(cells))
        ):
            start = place
    return start


def _header(
    above: Sequence[str], delimiter: str | None, vocabulary: Mapping[str, str], first_row: Sequence[str]
) -> tuple[str, dict[str, int]]:
    """The line that names the columns, if any does, and what it names."""
    numbered = [(number, line[:MAX_LINE]) for number, line in enumerate(above, 1) if line.strip(" \t,;")]
    filled = len([cell for cell in first_row if cell])
    for number, line in reversed(numbered[-SAMPLE_LINES:]):
        for mark in (delimiter, *DELIMITERS):
            names = _names(line, mark)
            known = _known(names, vocabulary)
            fits = filled <= len(names) and (mark is not None or len(names) <= len(first_row))
            if len(known) >= 2 and fits:
                for name, places in known.items():
                    if len(places) > 1:
                        raise ValueError(
                            f"line {number}: {name} is ambiguous: {len(places)} columns have that name"
                        )
                return line, {name: places[0] for name, places in known.items()}
    if numbered:
        _check_title(*numbered[-1], delimiter, vocabulary, filled)
    return "", {}


def _check_title(
    number: int, line: str, delimiter: str | None, vocabulary: Mapping[str, str], width: int
) -> None:
    """The line just above the rows is not their header. If it was meant to be, the columns are in doubt."""
    names, usual = _names(line, delimiter), list(dict.fromkeys(vocabulary.values()))
    known = _known(names, vocabulary)
    if names and not re.search(r"\d", names[0]) and any(map(is_numeral, names)) and not known:
        return  # words, then a date
    if len(known) >= 3:
        # A title may mention the usual columns, if it leaves no room for another before them.
        in_order = list(known) == [name for name in usual if name in known]
        in_order &= known.get(usual[0]) == [0] or width in (len(known), len(usual))
        if not in_order or (delimiter is not None and not is_comment(line)):
            hint = "; with decimal commas, separate columns by semicolons" if delimiter == "," else ""
            raise ValueError(f"line {number} names {len(names)} columns, but the rows have {width}{hint}")
    elif len(names) == width and all(names) and not is_comment(line) and (delimiter or known):
        raise ValueError(
            f"line {number}: the columns {line.strip()[:80]!r} are not understood; "
            f"name them {', '.join(usual)}"
        )


def _names(line: str, delimiter: str | None) -> list[str]:
    return split_cells(_UNIT.sub("", _LEAD_IN.sub("", line, count=1)), delimiter)


def _known(names: Sequence[str], vocabulary: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns of each name. One that has the very name wins over other spellings of it."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    for place, written in enumerate(names):
        words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", written).lower())
        spellings = ("".join(words), "".join(word for word in words if not _FILLER.fullmatch(word)))
        name = vocabulary.get(spellings[0]) or vocabulary.get(spellings[1])
        if name is not None:
            (exact if spellings[0] == name else loose).setdefault(name, []).append(place)
    return dict(sorted((loose | exact).items(), key=lambda item: item[1]))
