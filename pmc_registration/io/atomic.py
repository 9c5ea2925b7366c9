"""Files appear whole or not at all: written beside their place, then renamed."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Where to write a file or a new folder, under the same name. On success it takes `path`'s place."""
    final = Path(path)
    if final.is_char_device() or final.is_fifo():  # /dev/null or a pipe must stay what it is
        yield final
        return
    final = final.resolve()
    scratch = final.with_name(f".pmc-partial-{secrets.token_hex(4)}")
    try:
        scratch.mkdir()
    except OSError as error:
        raise type(error)(error.errno, error.strerror, str(path)) from None
    try:
        draft = scratch / Path(path).name
        yield draft
        for written in (draft, *draft.rglob("*")):
            _flush(written)
        if final.is_file():
            shutil.copymode(final, draft)
        os.replace(draft, final)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def write_text(path: PathLike, content: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode("utf-8", errors="replace"))  # a file's name may not be Unicode


def _flush(path: Path) -> None:
    """Without this, a power cut after the rename can leave an empty file under the final name."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
