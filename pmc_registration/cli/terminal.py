"""Results go to standard output, and everything else to standard error."""

import json
import sys
from collections.abc import Generator, Iterable
from typing import Any, TypeVar

Item = TypeVar("Item")

REFUSED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # what shells report for Ctrl-C


def note(text: str) -> None:
    """A line of progress, a warning or an error."""
    print(printable(text), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Names and header lines come from files, and must not steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def print_json(record: Any) -> None:
    """One line of strict JSON. NumPy's arrays and numbers are written as lists and numbers."""
    print(json.dumps(record, allow_nan=False, default=lambda array: array.tolist()), flush=True)


def progress(
    items: Iterable[Item], description: str, total: int | None = None
) -> Generator[Item, None, None]:
    """`items`, with a bar on standard error: live on a terminal, one line at the end elsewhere."""
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Where both streams are one terminal, rich prints results above the bar.
    shared = sys.stdout.isatty() and sys.stderr.isatty()
    with Progress(*columns, console=Console(stderr=True, soft_wrap=True), redirect_stdout=shared) as bar:
        task = bar.add_task(description, total=total)
        for item in items:
            yield item
            bar.advance(task)


def cause_of(error: Exception) -> str | None:
    """What to tell the user, or None for a defect of ours, which keeps its traceback."""
    if hasattr(error, "format_message"):  # a usage error, whose class moves between typer's versions
        return f"{error.format_message().rstrip('.')}; see --help"
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}"
    if isinstance(error, ImportError):
        return f"this needs a library that cannot be loaded: {error}"
    if isinstance(error, MemoryError):
        return "the input does not fit in memory"
    return str(error) if isinstance(error, ValueError | OSError) else None
