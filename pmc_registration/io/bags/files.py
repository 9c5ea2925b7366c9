"""From what the user names, a folder, a file or an archive, to the storage files in it."""

import re
import shutil
import tarfile
from collections.abc import Callable
from pathlib import Path

from ..inputs import library_errors, natural_order
from . import mcap, ros1, sqlite
from .storage import ZSTD_MAGIC, Storage, zstd

_STORAGE_NAME = re.compile(r"[^.].*\.(mcap|db3|bag|bag\.active)(\.zstd)?", re.IGNORECASE)
# ROS 1 puts the time of each part before its number.
_PART = re.compile(
    r"(.*?)(?:_?\d{4}(?:-\d\d){5})?_(\d{1,9})\.(mcap|db3|bag)(\.zstd|\.active)?", re.IGNORECASE
)
_CONTAINERS: dict[bytes, Callable[[Path], Storage]] = {
    mcap.MAGIC: mcap.McapFile,
    ros1.MAGIC: ros1.Ros1File,
    sqlite.MAGIC: sqlite.SqliteFile,
}


def open_storages(paths: list[Path], scratch: Callable[[], Path], problems: list[str]) -> list[Storage]:
    """In order of recording. `scratch` gives a folder for what has to be unpacked first."""
    path = paths[0]
    if path.name == "metadata.yaml":
        path = path.parent
    elif re.search(r"\.(tar(\.\w+)?|tgz)$", path.name.lower()) and path.is_file():
        path = _unpack_archive(path, scratch())
    if len(paths) == 1 and not path.is_dir():
        return [_open(path, scratch, problems)]
    storages, unreadable = [], []
    files = (
        _files_of(path, problems)
        if len(paths) == 1
        else sorted(paths, key=lambda one: natural_order(one.name))
    )
    for file in files:
        try:
            storages.append(_open(file, scratch, problems))
        except ValueError as error:
            unreadable.append(f"{file.name}: {error}")
    if not storages:
        raise ValueError(unreadable[0] if unreadable else "the folder has no .mcap, .db3 or .bag file")
    problems += unreadable
    return storages


def are_parts(paths: list[Path]) -> bool:
    """Whether these files are numbered as a recorder does when it splits a recording."""
    found = [_PART.fullmatch(path.name) for path in paths if path.is_file()]
    names = {(path.resolve().parent, match[1]) for path, match in zip(paths, found, strict=False) if match}
    return len(names) == 1 and len({int(match[2]) for match in found if match}) == len(paths)


def _files_of(folder: Path, problems: list[str]) -> list[Path]:
    """What is there counts, since a killed recorder writes no metadata.yaml."""
    names = {file.name for file in folder.iterdir() if _STORAGE_NAME.fullmatch(file.name)}
    names -= {f"{name}.zstd" for name in names}  # playing a compressed bag leaves both
    metadata = folder / "metadata.yaml"
    text = metadata.read_text(errors="replace") if metadata.is_file() else ""
    listed = set(re.findall(r"^\s*- (?:.*/)?([^/:\n]+\.(?:mcap|db3))(?:\.zstd)?$", text, re.MULTILINE))
    present = {name.removesuffix(".zstd") for name in names}
    if len(listed) > len(present):  # fewer, not merely renamed
        problems.append(f"the bag is cut short: it lacks {', '.join(sorted(listed - present))}")
    return [folder / name for name in sorted(names, key=natural_order)]


def _open(path: Path, scratch: Callable[[], Path], problems: list[str]) -> Storage:
    head = _head(path)
    if head.startswith(ZSTD_MAGIC):
        packed, path = path, scratch() / path.name.removesuffix(".zstd")
        with zstd().open(packed) as source, path.open("wb") as target:
            try:
                while block := source.read1(1 << 20):
                    target.write(block)
            except (EOFError, zstd().ZstdError):
                problems.append(f"{packed.name} is cut short or damaged; what comes before that is read")
        head = _head(path)
    for magic, container in _CONTAINERS.items():
        if head.startswith(magic):
            return container(path)
    raise ValueError("it is not a bag: not MCAP, sqlite3 or a ROS 1 bag" if head else "the file is empty")


def _head(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise ValueError("it is not a regular file")
    with path.open("rb") as file:
        return file.read(16)


def _unpack_archive(path: Path, folder: Path) -> Path:
    """Only the storage files, under their bare names, so that nothing lands outside `folder`."""
    with library_errors("the archive cannot be unpacked"), tarfile.open(path) as archive:
        for member in archive:
            name = Path(member.name).name
            is_storage = member.isfile() and _STORAGE_NAME.fullmatch(name)
            source = archive.extractfile(member) if is_storage else None
            if source is not None:
                with (folder / name).open("xb") as target:
                    shutil.copyfileobj(source, target)
    return folder
