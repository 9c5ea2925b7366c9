"""What holds for every file that is read whole."""

import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

# The largest cloud at 80 bytes a point; a larger file is refused before it is loaded.
MAX_FILE_BYTES = 8_000_000_000

_NOT_DATA = {
    b"version https://git-lfs": "it is a Git LFS pointer, not the data; run `git lfs pull`",
    b"\x1f\x8b\x08\x08": "it is compressed with gzip; unpack it first",
    b"<!DOCTYPE html": "it is a web page, not the data; download the raw file",
}


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Checks that there is something to read, and puts the file's name before every complaint about it."""
    status = path.stat()
    try:
        if not stat.S_ISREG(status.st_mode):
            raise ValueError("it is a folder, not a file" if path.is_dir() else "it is not a regular file")
        if status.st_size == 0:
            raise ValueError("the file is empty")
        if status.st_size > MAX_FILE_BYTES:
            raise ValueError(f"it has {status.st_size:,} bytes, and the limit is {MAX_FILE_BYTES:,}")
        with path.open("rb") as file:
            head = file.read(64).lstrip()
        for mark, complaint in _NOT_DATA.items():
            if head.startswith(mark):
                raise ValueError(complaint)
        yield
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError:
        raise ValueError(f"{path}: it does not fit in memory") from None


@contextmanager
def library_errors(what: str) -> Iterator[None]:
    """Libraries raise anything at a damaged file, down to panics from Rust. All of it becomes ValueError."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit, ImportError, PermissionError):
        raise
    except BaseException as error:
        raise ValueError(f"{what}: {str(error)[:300] or type(error).__name__}") from None


def natural_order(name: str) -> list[str | float]:
    """A key that puts scan2 before scan10, and a stamp of 1.25 before one of 1.5."""
    return [float(part) if k % 2 else part for k, part in enumerate(re.split(r"(\d+(?:\.\d+)?)", name))]
