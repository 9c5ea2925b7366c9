"""What the inputs of `merge` are."""

from collections.abc import Iterator, Sequence
from enum import Enum
from pathlib import Path
from zipfile import BadZipFile, ZipFile

from ...io import map_yaml
from ...io.clouds import READERS, cloud_files
from ...io.tiles import files_in
from ...loop_closure.results import FILES


class Kind(Enum):
    CLOUD = "a cloud"
    GRID = "a grid"
    RUN = "a saved run"


def find_inputs(given: Sequence[Path]) -> tuple[Kind, list[Path]]:
    """The files, which must be of one kind."""
    paths = [file for path in given for file in _files(path)]
    kinds = {_kind(path): path for path in reversed(paths)}
    if len(kinds) > 1:
        raise ValueError(
            ", and ".join(f"{path} is {kind.value}" for kind, path in kinds.items())
            + ". Merge one kind at a time: the map.yaml or map.pcd of a run goes with grids or clouds"
        )
    if len(paths) < 2:
        raise ValueError(f"{paths[0]} is the only input; merging takes two or more")
    seen = set()
    for path in paths:
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice")
        seen.add(path.resolve())
    return _kind(paths[0]), paths


def _files(path: Path) -> Iterator[Path]:
    if (path / FILES["keyframes"]).is_file():
        yield path / FILES["keyframes"]
    elif path.is_dir() and not (path / "metadata.yaml").exists():
        yield from files_in(path, {*READERS, *map_yaml.SUFFIXES})
    else:
        yield from cloud_files(path)


def _kind(path: Path) -> Kind:
    if path.suffix.lower() in map_yaml.SUFFIXES:
        return Kind.GRID
    try:
        with ZipFile(path) as archive:
            return Kind.RUN if "keyframes.npy" in archive.namelist() else Kind.CLOUD
    except BadZipFile:  # the reader will name any damage
        return Kind.RUN if path.name == FILES["keyframes"] else Kind.CLOUD
