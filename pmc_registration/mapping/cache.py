"""Keeps the descriptions of map files on disk, under the name of their content."""

import hashlib
import io
import os
import tempfile
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import IO

from ..io.atomic import replacing
from .tiled import Damaged, TiledMap

SUFFIX = ".atlas.npz"  # as released: caches under another name would be neither used nor removed
KEPT = 8  # descriptions in one folder: those used last

Writer = Callable[[IO[bytes]], None]


def place_for(files: Sequence[Path], folder: str, threads: int) -> Path:
    """Where the description of these files belongs. Their names and order do not count."""
    with ThreadPoolExecutor(threads) as pool:
        key = hashlib.sha256(b"".join(sorted(pool.map(_digest, files)))).hexdigest()[:32]
    usual = os.path.join(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "pmc_registration")
    return Path(os.path.expanduser(folder or usual), key + SUFFIX)


def stored(path: Path) -> TiledMap | None:
    """None if it is missing, damaged, or of another version."""
    with suppress(OSError):
        os.utime(path)
    with suppress(OSError, Damaged):
        return TiledMap(path.open("rb"))
    return None


def made(write: Writer, path: Path | None) -> TiledMap:
    """A new description at `path`. With none, or where nothing can be written, it lasts while it is used."""
    if path is None:
        return _passing(write)
    try:
        return _kept(write, path)
    except OSError as error:
        cause = f"the map cache {path.parent} cannot keep its description ({error.strerror})"
    tiled = _passing(write)  # which fails again if the fault was the map's own
    warnings.warn(f"the map is described anew at each start, as {cause}; set map_cache", stacklevel=2)
    return tiled


def _passing(write: Writer) -> TiledMap:
    try:
        return _written(write, tempfile.TemporaryFile())
    except OSError as error:
        if error.filename:
            raise
        return _written(write, io.BytesIO())  # that disk is full too


def _kept(write: Writer, path: Path) -> TiledMap:
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as draft, draft.open("wb") as out:
        write(out)
    tiled = TiledMap(path.open("rb"))
    with suppress(OSError):  # another process may be tidying too
        for old in sorted(path.parent.glob("?" * 32 + SUFFIX), key=os.path.getmtime)[:-KEPT]:
            old.unlink()
    return tiled


def _written(write: Writer, file: IO[bytes]) -> TiledMap:
    with ExitStack() as on_failure:
        write(on_failure.enter_context(file))
        file.seek(0)
        tiled = TiledMap(file)
        on_failure.pop_all()
    return tiled


def _digest(file: Path) -> bytes:
    digest = hashlib.sha1(file.suffix.lower().encode(), usedforsecurity=False)
    if file.is_file():  # reading says what is wrong with any other
        with file.open("rb") as content:
            while block := content.read(1 << 20):
                digest.update(block)
    return digest.digest()
