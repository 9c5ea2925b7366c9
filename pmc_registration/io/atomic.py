"""Files appear whole or not at all: written beside their place, then renamed."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

PathLike = str | os.PathLike[str]
PARTIAL = ".pmc-partial-"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Where to write a file or a new folder, under the same name. On success it takes `path`'s place."""
    final = Path(path)
    if final.is_char_device() or final.is_fifo():  # /dev/null or a pipe must stay what it is
        yield final
        return
    final = final.resolve()
    scratch = final.with_name(f"{PARTIAL}{secrets.token_hex(4)}")
    draft = scratch / Path(path).name
    try:
        with blaming(scratch, Path(path)), blaming(draft, Path(path)):
            scratch.mkdir()
            yield draft
            for written in (draft, *draft.rglob("*")):
                flush(written)
            if final.is_file():
                shutil.copymode(final, draft)
            os.replace(draft, final)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def blaming(draft: Path, final: Path) -> Iterator[None]:
    """Lets an error in writing the draft name the user's file. That of a full disk would name none."""
    try:
        yield
    except OSError as error:
        named = Path(os.fsdecode(error.filename)) if isinstance(error.filename, str | bytes | Path) else draft
        is_of_a_disk = error.filename or type(error) is OSError  # not of a connection, say
        if not (is_of_a_disk and named.is_relative_to(draft)):
            raise
        cause = error.strerror or f"it cannot be written; is the disk full? ({error})"
        raise type(error)(error.errno, cause, str(final / named.relative_to(draft))) from None


def write_text(path: PathLike, content: str) -> None:
    with replacing(path) as draft:
        draft.write_bytes(content.encode("utf-8", errors="replace"))  # a file's name may not be Unicode


def flush(path: Path) -> None:
    """Without this, a power cut after the rename can leave an empty file under the final name."""
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
