"""Cloud files in a folder: the scans of a run, or the tiles of a map."""

from collections.abc import Collection
from pathlib import Path

from .inputs import natural_order
from .results_folder import KEYFRAMES, MAP

# Autoware's layout: the tiles lie in a folder of this name, with or without its extension, beside the index.
TILE_FOLDERS = ("pointcloud_map", "pointcloud_map.pcd")
INDEX = "pointcloud_map_metadata.yaml"
MAX_INDEX_BYTES = 16 << 20  # 200,000 tiles


def files_in(folder: Path, suffixes: Collection[str], but: Path | None = None) -> list[Path]:
    """Those of the commonest suffix, so not the times.txt that lies beside them, in natural order."""
    files = [
        file
        for file in folder.iterdir()
        if file.suffix.lower() in suffixes
        and not file.name.startswith(".")
        and not (but and file.samefile(but))
    ]
    if not files:
        raise ValueError(f"{folder} is a folder that holds no cloud files")
    found = [file.suffix.lower() for file in files]
    usual = max(sorted(set(found)), key=found.count)
    files = [file for file in files if file.suffix.lower() == usual]
    return sorted(files, key=lambda file: natural_order(file.stem))


def tiles_of(path: Path, suffixes: Collection[str]) -> list[Path]:
    """A map's files, given a file, a folder of results, or of tiles the folder, its parent or its index.

    The tiles hold the map's own coordinates, so an index is needed only to notice that some are missing.
    """
    path.stat()
    folder = path.parent if path.name == INDEX else path
    if not folder.is_dir():
        return [path]
    if (folder / KEYFRAMES).exists() and (folder / MAP).exists():
        return [folder / MAP]  # the other clouds there are the same map again
    inner = next((folder / name for name in TILE_FOLDERS if (folder / name).exists()), folder)
    if not inner.is_dir():
        return [inner]
    files = files_in(inner, suffixes)
    indices = [inner / INDEX, *[inner.parent / INDEX] * (inner.name in TILE_FOLDERS)]
    for index in filter(Path.is_file, indices):
        missing = sorted(_listed(index) - {file.name for file in files})
        if missing:
            raise ValueError(
                f"{index} lists {len(missing)} tiles that are not in {inner}; the first: {missing[0]}"
            )
    return files


def _listed(index: Path) -> set[str]:
    from ..config.yaml_text import plain_values, read_yaml

    try:
        entries = plain_values(read_yaml(index, MAX_INDEX_BYTES))
    except ValueError as error:
        raise ValueError(f"{index}: {error}") from None
    if not isinstance(entries, dict):
        raise ValueError(f"{index} must give each tile's name with its corner")
    return {Path(str(name)).name for name, corner in entries.items() if isinstance(corner, list)}
