"""The vertices of a PLY file: ascii, or binary in either byte order."""

from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.poses import Array
from ...streams.records import check_count, cloud_of_columns, find_axes, find_extras
from ..inputs import reading
from ..text.rows import Rows, is_comment
from . import meshes
from .checks import check_promise
from .header import Parts, holds_more, split_file, whole_number

DENSE = 100_000  # vertices, from which they stand for a mesh's surface by themselves
_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8", "half": "f2"}
_TYPES |= {np.dtype(code).name: code for code in (*_TYPES.values(), "i8", "u8")}


@dataclass(frozen=True)
class _Property:
    name: str
    kind: np.dtype
    length_kind: np.dtype | None
    """The type of a list's length; None for a single value."""


@dataclass(frozen=True)
class _Element:
    name: str
    count: int
    properties: list[_Property] = field(default_factory=list)

    @property
    def has_lists(self) -> bool:
        return any(one.length_kind is not None for one in self.properties)


def read(path: Path) -> Cloud:
    parts = split_file(path, "end_header")
    byte_order, elements = _parse_header(parts.header)
    names = [element.name for element in elements]
    if "vertex" not in names:
        raise ValueError(f"there is no vertex element; the elements are: {' '.join(names)[:200] or 'none'}")
    place = names.index("vertex")
    vertex = elements[place]
    check_count(vertex.count)
    fields = [one.name if one.length_kind is None else "(list)" for one in vertex.properties]
    extras = {kind: place for kind, place in find_extras(fields).items() if kind == "intensity"}
    axes = [*find_axes(fields), *extras.values()]
    columns = (
        _from_bytes(parts.body, elements, place, axes)
        if byte_order
        else _from_text(parts, elements, place, axes).T
    )
    is_coarse_mesh = vertex.count < DENSE and any(one.name == "face" and one.count for one in elements)
    cloud = cloud_of_columns(list(columns[:3]), dict(zip(extras, columns[3:], strict=True)))
    return replace(cloud, mesh=partial(_surface, path.resolve()) if is_coarse_mesh else None)


def _surface(path: Path) -> Array:
    with reading(path):
        return meshes.sample(path)


def write(path: Path, points: Array) -> None:
    properties = "".join(f"property double {axis}\n" for axis in "xyz")
    header = f"ply\nformat binary_little_endian 1.0\nelement vertex {len(points)}\n{properties}end_header\n"
    path.write_bytes(header.encode() + points.astype("<f8").tobytes())


def _parse_header(header: list[list[str]]) -> tuple[str, list[_Element]]:
    formats = [words[1].lower() for words in header if words[0] == "format" and len(words) > 1]
    if ["ply"] not in header or not formats or formats[0] not in _BYTE_ORDERS:
        raise ValueError(f"the header must begin with ply and a format of {', '.join(_BYTE_ORDERS)}")
    byte_order = _BYTE_ORDERS[formats[0]]
    elements: list[_Element] = []
    for keyword, *words in header:
        kinds = [_TYPES.get(word.lower()) for word in words[:-1]]
        is_list = keyword == "property" and elements and len(words) == 4
        if keyword == "element" and len(words) == 2:
            elements.append(_Element(words[0].lower(), whole_number(words[1], f"count of {words[0][:40]}")))
        elif keyword == "property" and elements and len(words) == 2 and kinds[0]:
            elements[-1].properties.append(_Property(words[1], np.dtype(byte_order + kinds[0]), None))
        elif is_list and kinds[1] and kinds[2] and "f" not in kinds[1]:
            length_kind, kind = np.dtype(byte_order + kinds[1]), np.dtype(byte_order + kinds[2])
            elements[-1].properties.append(_Property(words[3], kind, length_kind))
        elif keyword in ("element", "property") or (
            byte_order and words and words[0] in _TYPES and keyword != "comment"
        ):
            raise ValueError(f"the header line {' '.join([keyword, *words])[:80]!r} is not understood")
    return byte_order, [element for element in elements if element.properties]


def _from_text(parts: Parts, elements: list[_Element], place: int, axes: list[int]) -> Array:
    lines, vertex = parts.body_lines(), elements[place]
    filled = [number for number, line in enumerate(lines) if line.strip() and not is_comment(line)]
    before = sum(element.count for element in elements[:place])
    more_follows = any(element.count for element in elements[place + 1 :])
    own = filled[before : before + vertex.count if more_follows else None]
    check_promise(vertex.count, len(own))
    if len(filled) < sum(element.count for element in elements):
        raise ValueError("it is truncated: it has fewer lines than the elements in its header need")
    if not own:
        return np.empty((0, 3))
    block = lines[own[0] : own[-1] + 1]
    if vertex.has_lists:
        block = [_without_lists(line, vertex) for line in block]
    values = Rows(block, parts.body_line + own[0], len(vertex.properties)).columns(axes)
    check_promise(vertex.count, len(values))
    return values


def _without_lists(line: str, element: _Element) -> str:
    """The line with each list cut down to its length, so that all rows are equally wide."""
    words = line.split()
    for place, one in enumerate(element.properties):
        if one.length_kind is not None and place < len(words) and words[place].isdecimal():
            del words[place + 1 : place + 1 + int(words[place])]
    return " ".join(words)


def _from_bytes(body: memoryview, elements: list[_Element], place: int, axes: list[int]) -> list[np.ndarray]:
    at, vertex = 0, elements[place]
    for element in elements[:place]:
        at = _walk(body, at, element, [])[0]
    end, starts = _walk(body, at, vertex, axes)
    later = sum(element.count * _least_size(element) for element in elements[place + 1 :])
    if len(body) < end + later:
        raise ValueError("it is truncated: it ends before the elements that follow the vertices do")
    step = _least_size(vertex)
    if later == 0 and holds_more(body[end:], step):
        check_promise(vertex.count, vertex.count + (len(body) - end) // step)
    kinds = [vertex.properties[axis].kind for axis in axes]
    if vertex.count == 0:
        return [np.empty(0)] * 3
    if not vertex.has_lists:
        return [np.ndarray(vertex.count, kind, body, starts[k][0], step) for k, kind in enumerate(kinds)]
    # A view with a value at every byte, from which the uneven records pick theirs.
    anywhere = [np.ndarray(len(body) - kind.itemsize + 1, kind, body, 0, 1) for kind in kinds]
    return [view[start] for view, start in zip(anywhere, starts, strict=True)]


def _least_size(element: _Element) -> int:
    return sum((p.kind if p.length_kind is None else p.length_kind).itemsize for p in element.properties)


def _walk(body: memoryview, at: int, element: _Element, wanted: list[int]) -> tuple[int, list[list[int]]]:
    """Where the element ends, and where each wanted property lies: in every record if there are lists."""
    step = _least_size(element)
    held = (len(body) - at) // step
    if held < element.count and wanted:
        check_promise(element.count, held)
    starts: dict[int, list[int]] = {index: [] for index in wanted}
    end = at + element.count * step
    for _ in range(element.count if element.has_lists else 1):
        if end > len(body):
            break
        for index, one in enumerate(element.properties):
            if index in starts:
                starts[index].append(at)
            if one.length_kind is None:
                at += one.kind.itemsize
                continue
            size = one.length_kind.itemsize
            is_big = one.length_kind.str[0] == ">"
            length = int.from_bytes(body[at : at + size], "big" if is_big else "little")
            at += size + length * one.kind.itemsize
            end += length * one.kind.itemsize
    if end > len(body):
        raise ValueError(f"it is truncated: it ends inside the element {element.name[:40]}")
    return end, list(starts.values())
