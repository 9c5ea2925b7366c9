"""Results go to standard output, and everything else to standard error."""

import errno
import io
import json
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, TextIO, TypeVar, cast

Item = TypeVar("Item")

REFUSED = 1
BAD_INPUT = 2
INTERRUPTED = 130  # what shells report for Ctrl-C
WARNING = "warning: "

_warnings: list[list[str]] = []


class _Stream:
    """Standard output or error. Once its reader has gone, as `head` does, it takes everything in silence."""

    def __init__(self, stream: TextIO | None) -> None:
        self._stream, self.is_read = stream or io.StringIO(), stream is not None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._while_read():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._while_read():
            self._stream.flush()

    @contextmanager
    def _while_read(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            is_gone = error.errno in (errno.EPIPE, errno.EIO)  # the second from a terminal that has closed
            with open(os.devnull, "w") as nowhere:  # or Python would fail at the same text as it ends
                os.dup2(nowhere.fileno(), self._stream.fileno())
            self.is_read = False
            if not is_gone and self is sys.stdout:
                raise OSError(error.errno, error.strerror, "standard output") from None


@contextmanager
def outliving_readers() -> Iterator[None]:
    """Meanwhile the work goes on to its end, and its files are written, whoever stops reading."""
    with (
        redirect_stdout(cast(TextIO, _Stream(sys.stdout))),
        redirect_stderr(cast(TextIO, _Stream(sys.stderr))),
    ):
        yield


def is_read() -> bool:
    """Whether standard output still has a reader."""
    return getattr(sys.stdout, "is_read", True)


def note(text: str) -> None:
    """A line of progress, a warning or an error."""
    for noted in _warnings if text.startswith(WARNING) else ():
        if text.removeprefix(WARNING) in noted:
            return
        noted.append(text.removeprefix(WARNING))
    print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def python_warnings_as_notes() -> Iterator[None]:
    with warnings.catch_warnings():
        warnings.filterwarnings("default", category=UserWarning, module="pmc_registration")
        warnings.showwarning = lambda message, *_, **__: note(f"{WARNING}{message}")
        yield


@contextmanager
def warnings_noted() -> Iterator[list[str]]:
    """The warnings that are given meanwhile. None is given twice."""
    _warnings.append(noted := list[str]())
    try:
        yield noted
    finally:
        _warnings.pop()


@contextmanager
def on_ending(handle: Callable[[], None]) -> Iterator[None]:
    """For Ctrl-C, SIGTERM and a terminal that closes, unless the caller has one ignored, as nohup does."""
    numbers = [
        one
        for one in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if signal.getsignal(one) != signal.SIG_IGN
    ]
    is_main = threading.current_thread() is threading.main_thread()
    earlier = {number: signal.signal(number, lambda *_: handle()) for number in numbers if is_main}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


def interrupt() -> None:
    raise KeyboardInterrupt


@contextmanager
def stoppable() -> Iterator[threading.Event]:
    """The first signal to end only sets the event, so that no work is torn. The second interrupts."""
    stop = threading.Event()
    with on_ending(lambda: interrupt() if stop.is_set() else stop.set()):
        yield stop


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
