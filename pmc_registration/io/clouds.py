"""Cloud files, by their extension."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.cloud import Cloud
from ..geometry.poses import Array
from . import map_yaml
from .atomic import PathLike, replacing
from .formats import arrays, cdr, kitti, las, meshes, pcd, ply, stations, text
from .inputs import reading
from .tiles import tiles_of

_TEXT = (".xyz", ".xyzn", ".xyzrgb", ".pts", ".asc", ".csv", ".tsv", ".txt")
READERS: dict[str, Callable[[Path], Cloud]] = {
    ".pcd": pcd.read,
    ".ply": ply.read,
    ".las": las.read,
    ".laz": las.read,
    ".bin": kitti.read,
    ".npy": arrays.read_npy,
    ".npz": arrays.read_npz,
    ".cdr": cdr.read,
    ".e57": stations.read_e57,
    ".ptx": stations.read_ptx,
    ".stl": meshes.read,
    ".obj": meshes.read,
} | dict.fromkeys(_TEXT, text.read)
WRITERS: dict[str, Callable[[Path, Array], None]] = {
    ".pcd": pcd.write,
    ".ply": ply.write,
    ".las": las.write,
    ".laz": las.write,
    ".bin": kitti.write,
    ".npy": arrays.write_npy,
    ".npz": arrays.write_npz,
} | dict.fromkeys((".xyz", ".pts", ".asc", ".csv", ".txt"), text.write)


def read_cloud(path: PathLike) -> Array:
    """Every finite point in the file, or in a folder of tiles, as (N, 3) float64.

    Until the array is changed it keeps what else the file tells `register`, such as where the sensor stood.
    A file that is damaged, ambiguous or empty raises ValueError with its name and the cause; one that cannot
    be opened raises OSError.
    """
    return load_cloud(path).as_array()


def load_cloud(path: PathLike) -> Cloud:
    parts = list(read_parts(cloud_files(path)))
    return parts[0] if len(parts) == 1 else Cloud(np.vstack([part.points for part in parts]))


def cloud_files(path: PathLike) -> list[Path]:
    """The file itself, or the tiles of a folder."""
    file = Path(path)
    is_storage = file.suffix.lower() in (".bag", ".mcap", ".db3") and file.exists()
    if is_storage or (file / "metadata.yaml").exists():
        raise ValueError(f"{path}: it is a bag; use `pmc-registration bag`")
    return tiles_of(file, READERS)


def read_parts(files: Sequence[Path]) -> Iterator[Cloud]:
    """One file at a time. A tile may be empty, but not all of them."""
    count, readers = 0, READERS | dict.fromkeys(map_yaml.SUFFIXES, map_yaml.read)
    for file in files:
        with reading(file):
            if (suffix := file.suffix.lower()) not in readers:
                raise ValueError(f"the extension {suffix!r} is none of {' '.join(readers)}")
            cloud = readers[suffix](file)
            count += len(cloud.points)
            if not count and file == files[-1]:
                raise ValueError("the cloud is empty: it has no points with finite coordinates")
        yield cloud


def write_cloud(path: PathLike, points: ArrayLike) -> None:
    """Saves (N, 3) points in the format that the extension names. The file appears whole or not at all."""
    cloud = np.asarray(points, dtype=np.float64)
    if cloud.ndim != 2 or cloud.shape[1] != 3 or not np.isfinite(cloud).all():
        raise ValueError(f"points must be finite and of shape (N, 3); their shape is {cloud.shape}")
    write = cloud_writer(path)
    with replacing(path) as draft:
        write(draft, cloud)


def cloud_writer(path: PathLike) -> Callable[[Path, Array], None]:
    """Raises ValueError for an unknown extension, so a command can call it before its work."""
    suffix = Path(path).suffix.lower()
    if suffix not in WRITERS:
        raise ValueError(f"{path}: a cloud is saved as one of {' '.join(WRITERS)}, not {suffix!r}")
    return WRITERS[suffix]
