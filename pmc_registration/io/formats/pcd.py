"""PCL's PCD: ascii, binary and binary_compressed."""

import struct
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate
from pathlib import Path

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.points import share_visible
from ...geometry.poses import Array
from ...streams.records import check_count, cloud_of_columns, find_axes, find_extras
from ..text.rows import Rows
from . import lzf
from .checks import check_promise, fits_float32
from .header import Parts, holds_more, split_file, whole_number

_TYPES = {"F4", "F8", "F2"} | {f"{letter}{size}" for letter in "IU" for size in (1, 2, 4, 8)}


def read(path: Path) -> Cloud:
    parts = split_file(path, "data")
    header = {words[0]: words[1:] for words in parts.header}
    names = header.get("fields") or header.get("columns") or []
    axes, count = find_axes(names), _point_count(header)
    repeats = [whole_number(word, "COUNT") for word in _per_field(header, "count", "1", len(names))]
    if any(repeats[axis] == 0 for axis in axes):
        raise ValueError("a coordinate has a COUNT of 0")
    extras = {kind: place for kind, place in find_extras(names).items() if repeats[place] == 1}
    columns = _columns(parts, header, names, [*axes, *extras.values()], repeats, count)
    cloud = cloud_of_columns(columns[:3], dict(zip(extras, columns[3:], strict=True)))
    return replace(cloud, viewpoint=_viewpoint(header, cloud.points))


def _viewpoint(header: dict[str, list[str]], points: Array) -> Array | None:
    """PCL means the sensor's place among the points. Others keep its frame, and write its pose there."""
    try:
        place = np.array(header.get("viewpoint", [])[:3], float)
    except ValueError:
        return None
    if len(place) < 3 or not place.any() or not np.isfinite(place).all() or not len(points):
        return None
    return place if share_visible(points, place) > share_visible(points, np.zeros(3)) else None


def _columns(
    parts: Parts,
    header: dict[str, list[str]],
    names: list[str],
    axes: list[int],
    repeats: list[int],
    count: int,
) -> Sequence[np.ndarray]:
    encoding = " ".join(header["data"]).lower()
    if encoding == "ascii":
        starts = [0, *accumulate(repeats)]
        values = Rows(parts.body_lines(), parts.body_line, starts[-1]).columns([starts[k] for k in axes])
        check_promise(count, len(values))
        return list(values.T)
    if encoding not in ("binary", "binary_compressed"):
        raise ValueError(f"DATA must be ascii, binary or binary_compressed, not {encoding[:40]!r}")
    if count == 0 and not any(parts.body):
        return [np.empty(0)] * len(axes)
    sizes = [whole_number(word, "SIZE") for word in _per_field(header, "size", "4", len(names))]
    letters = _per_field(header, "type", "F", len(names))
    kinds = {axis: _dtype(letters[axis], sizes[axis]) for axis in axes}
    spans = [size * repeat for size, repeat in zip(sizes, repeats, strict=True)]
    if encoding == "binary":
        return _interleaved(parts.body, count, spans, kinds)
    return _compressed(parts.body, count, names, spans, kinds)


def write(path: Path, points: Array) -> None:
    # PCL's own point types take only float32, so float64 is kept for the clouds that need it.
    size = 4 if fits_float32(points) else 8
    path.write_bytes(
        header_of(dict.fromkeys("xyz", size), len(points)) + points.astype(f"<f{size}").tobytes()
    )


def header_of(sizes: dict[str, int], count: int) -> bytes:
    """For binary records of floats, given each field's name and bytes."""
    return (
        f"# .PCD v0.7\nVERSION 0.7\nFIELDS {' '.join(sizes)}\nSIZE {' '.join(map(str, sizes.values()))}\n"
        f"TYPE{' F' * len(sizes)}\nCOUNT{' 1' * len(sizes)}\nWIDTH {count}\nHEIGHT 1\n"
        f"VIEWPOINT 0 0 0 1 0 0 0\nPOINTS {count}\nDATA binary\n"
    ).encode()


def _point_count(header: dict[str, list[str]]) -> int:
    """POINTS decides, since SLAM programs leave WIDTH and HEIGHT at 0 or stale."""
    if "points" not in header and "width" not in header:
        raise ValueError("the header has neither POINTS nor WIDTH")
    count = 1
    for keyword in ["points"] if "points" in header else ["width", "height"]:
        count *= whole_number(" ".join(header.get(keyword, ["1"])), keyword.upper())
    check_count(count)
    return count


def _per_field(header: dict[str, list[str]], keyword: str, default: str, fields: int) -> list[str]:
    words = header.get(keyword, [default] * fields)
    if len(words) != fields:
        raise ValueError(f"the header has {fields} FIELDS, but {len(words)} values of {keyword.upper()}")
    return words


def _dtype(letter: str, size: int) -> np.dtype:
    if f"{letter.upper()}{size}" not in _TYPES:
        raise ValueError(f"a coordinate has the unknown TYPE {letter[:10]} of SIZE {size}")
    return np.dtype(f"<{letter.lower()}{size}")


def _interleaved(
    body: memoryview, count: int, spans: list[int], kinds: dict[int, np.dtype]
) -> list[np.ndarray]:
    *starts, step = [0, *accumulate(spans)]
    if len(body) < count * step or holds_more(body[count * step :], step):
        check_promise(count, len(body) // step)
    return [np.ndarray(count, kind, body, starts[axis], step) for axis, kind in kinds.items()]


def _compressed(
    body: memoryview, count: int, names: list[str], spans: list[int], kinds: dict[int, np.dtype]
) -> list[np.ndarray]:
    """Two sizes, then LZF of one field after the other."""
    packed, unpacked = struct.unpack_from("<II", body) if len(body) >= 8 else (1, 0)
    if len(body) < 8 + packed:
        raise ValueError(f"it is truncated: the compressed data has {len(body):,} of {8 + packed:,} bytes")
    if unpacked != count * sum(spans):  # PCL leaves padding fields out
        spans = [0 if name == "_" else span for name, span in zip(names, spans, strict=True)]
    if unpacked != count * sum(spans):
        raise ValueError(f"{count:,} points need {count * sum(spans):,} bytes, but the data has {unpacked:,}")
    starts = [0, *accumulate(count * span for span in spans)]
    data = lzf.decompress(bytes(body[8 : 8 + packed]), starts[max(kinds) + 1])
    return [np.ndarray(count, kind, data, starts[axis], spans[axis]) for axis, kind in kinds.items()]
