"""LAS and LAZ, through laspy."""

import re
import struct
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...geometry.poses import Array
from ...streams.records import check_count
from ..inputs import library_errors
from .checks import check_promise

RECORD_HEADER_BYTES = 54  # of a variable-length record
EXTENDED, WELL_KNOWN_TEXT = struct.Struct("<18xHQ32x"), 2112  # an extended record's header, and its id
MODEL_KEY, GEOGRAPHIC, UNIT_KEY = 1024, 2, 3076  # GeoTIFF's
LINEAR_UNITS = {9001: "metres", 9002: "feet", 9003: "feet"}
METRES_IN = {"metres": 1.0, "feet": 0.3048, "millimetres": 0.001, "centimetres": 0.01}
_DAMAGED = "it is truncated or damaged"


def read(path: Path) -> Cloud:
    from . import las_points

    _check_sizes(path)
    with library_errors(_DAMAGED), las_points.open_reader(path) as reader:
        header = reader.header
    check_count(header.point_count)
    if header.are_points_compressed:
        # At damaged data the decompressor allocates gigabytes or aborts, so it gets a process of its own.
        command = [sys.executable, las_points.__file__, str(path)]
        done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
        if done.returncode != 0:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            cause = said if done.returncode > 0 else ""
            raise ValueError(f"{_DAMAGED}: its points cannot be decompressed. {cause[:200]}".strip())
        data = done.stdout
    else:
        held = (path.stat().st_size - header.offset_to_point_data) // header.point_format.size
        check_promise(header.point_count, min(held, header.point_count))
        with library_errors(_DAMAGED):
            data = b"".join(las_points.coordinates(path))
    points = np.frombuffer(data).reshape(-1, 3)
    check_promise(header.point_count, len(points))
    return Cloud(finite_points(points.T), unit=_unit_of(header) or _unit_in(_extended_text(path, header)))


def write(path: Path, points: Array) -> None:
    import laspy

    header = laspy.LasHeader(point_format=0, version="1.2")
    if len(points):
        # Coordinates are 32-bit steps from an offset: the finest power of ten that spans the cloud.
        header.offsets = np.round((points.min(axis=0) + points.max(axis=0)) / 2)
        largest = max(np.abs(points - header.offsets).max(), 1.0)
        header.scales = np.full(3, 10.0 ** np.ceil(np.log10(largest / 2e9)))
    cloud = laspy.LasData(header)
    cloud.x, cloud.y, cloud.z = points.T
    cloud.write(path)


def _unit_of(header: Any) -> str:
    """Of x and y, by the coordinate system: as well-known text, or as GeoTIFF keys."""
    for record in header.vlrs:
        if text := str(getattr(record, "string", "")).upper():
            return _unit_in(text)
        keys = {key.id: key.value_offset for key in getattr(record, "geo_keys", ())}
        if keys:
            linear = LINEAR_UNITS.get(keys.get(UNIT_KEY, 0), "")
            return "degrees" if keys.get(MODEL_KEY) == GEOGRAPHIC else linear
    return ""


def _extended_text(path: Path, header: Any) -> str:
    """LAS 1.4 may keep the coordinate system after the points, among records of any size."""
    at, end = header.start_of_first_evlr, path.stat().st_size - EXTENDED.size
    with path.open("rb") as file:
        for _ in range(min(header.number_of_evlrs, 100)):
            if not 0 < at <= end:
                break
            file.seek(at)
            number, size = EXTENDED.unpack(file.read(EXTENDED.size))
            if number == WELL_KNOWN_TEXT:
                return file.read(min(size, 1 << 16)).decode(errors="replace").upper()
            at += EXTENDED.size + size
    return ""


def _unit_in(text: str) -> str:
    """By its length in metres, since writers name it as they like."""
    level = re.split(r"\bVERT(?:ICAL|_)?CR?S\s*[\[(]", text)[0]
    if not re.search(r"\b(PROJ(ECTED)?CR?S|LOCAL_CS|ENG(INEERING)?CRS)\s*[\[(]", level):
        return "degrees" if re.search(r"\bGEOG(RAPHIC)?CR?S\s*[\[(]", level) else ""
    lengths = re.findall(r'UNIT\s*[\[(]\s*"[^"]*"\s*,\s*(\d*\.?\d+(?:E[-+]?\d+)?)', level)
    named = (
        name for name, metres in METRES_IN.items() if lengths and abs(float(lengths[-1]) - metres) < 1e-4
    )
    return next(named, "")


def _check_sizes(path: Path) -> None:
    """laspy and lazrs loop and allocate by these counts, unchecked."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(105)
        if len(head) < 105 or not head.startswith(b"LASF"):
            raise ValueError("it is truncated, or is not a LAS file")
        points_at, records, point_format = struct.unpack_from("<IIB", head, 96)
        if not records * RECORD_HEADER_BYTES <= points_at <= size:
            raise ValueError(f"{_DAMAGED}: the header's records and points lie outside the file")
        if point_format & 0x80:  # compressed: first comes the place of the table of chunks
            file.seek(points_at)
            table_at = int.from_bytes(file.read(8), "little", signed=True)
            if table_at == -1:  # written to a stream, so the place comes last
                file.seek(size - 8)
                table_at = int.from_bytes(file.read(8), "little", signed=True)
            file.seek(min(max(table_at, 0), size) + 4)
            if not points_at < table_at <= size - 8 or int.from_bytes(file.read(4), "little") > size:
                raise ValueError(f"{_DAMAGED}: its table of compressed chunks is missing")
