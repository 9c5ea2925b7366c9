"""The scans of a tripod scanner, each with its own pose: E57, and Leica's PTX."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from ...config.encoding import decode_text
from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...geometry.poses import Array, as_pose, make_pose, rotation_from_quaternion, transform_points
from ...streams.libraries import library
from ...streams.records import check_count
from ..inputs import library_errors
from ..text.rows import Rows
from .checks import check_promise
from .header import whole_number

PTX_HEADER = 10  # lines: columns, rows, the scanner's place, its three axes, and a matrix


def read_e57(path: Path) -> Cloud:
    pye57, stations = library("pye57", "reading E57"), []
    with library_errors("it is truncated, damaged, or no E57 file"), pye57.E57(str(path)) as file:
        headers = [file.get_header(scan) for scan in range(file.scan_count)]
        check_count(sum(header.point_count for header in headers))
        for scan, header in enumerate(headers):
            fields = file.read_scan(scan, transform=False, ignore_missing_fields=True)
            pose = np.eye(4)
            if header.has_pose():
                pose = make_pose(rotation_from_quaternion(np.roll(header.rotation, -1)), header.translation)
            stations.append((_cartesian(fields), pose))
    return _merged(stations, "metres")


def read_ptx(path: Path) -> Cloud:
    return _merged(_ptx_stations(decode_text(path.read_bytes()).rstrip().split("\n")))


def _cartesian(fields: dict[str, np.ndarray]) -> list[np.ndarray]:
    if "cartesianX" in fields:
        return [fields[f"cartesian{axis}"] for axis in "XYZ"]
    far, around, up = (fields[f"spherical{name}"] for name in ("Range", "Azimuth", "Elevation"))
    return [far * np.cos(up) * np.cos(around), far * np.cos(up) * np.sin(around), far * np.sin(up)]


def _ptx_stations(lines: list[str]) -> Iterator[tuple[Array, Array]]:
    at = 0
    while at < len(lines):
        if not lines[at].strip():
            at += 1
            continue
        head, first = lines[at : at + PTX_HEADER], at + PTX_HEADER
        if len(head) < PTX_HEADER:
            raise ValueError(f"it is truncated: the header at line {at + 1} has under {PTX_HEADER} lines")
        columns, height = (whole_number(head[k].strip(), f"line {at + k + 1}") for k in (0, 1))
        count = columns * height
        check_count(count)
        pose = as_pose(Rows(head[6:], at + 7, 4).columns(range(4)).T, f"the matrix at line {at + 7}")
        # A miss has four values, even among points with a colour.
        rows = [" ".join(line.split()[:4]) for line in lines[first : first + count]]
        values = Rows(rows, first + 1, max(len(rows[0].split()), 3) if rows else 3).columns(range(3))
        check_promise(count, len(values))
        yield values.T, pose
        at = first + count


def _merged(stations: Iterable[tuple[Iterable[np.ndarray], Array]], unit: str = "") -> Cloud:
    parts, places = [np.empty((0, 3))], [np.zeros(3)]
    for columns, pose in stations:
        parts.append(transform_points(pose, finite_points(columns, keep_origin=False)))
        places.append(pose[:3, 3])
    viewpoint = np.repeat(places, list(map(len, parts)), axis=0) if len(places) > 2 else places[-1]
    return Cloud(np.vstack(parts), viewpoint=viewpoint, unit=unit)
