"""Points from a PointCloud2, whether rclpy's, a bag's, or any object with the same attributes."""

from contextlib import suppress
from typing import Any

import numpy as np

from ..geometry.points import scattered
from .records import MAX_POINTS, check_count, find_axes, find_extras

# The constants of sensor_msgs/PointField; 9 and 10 came after Kilted.
DATATYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 8: "f8", 9: "i8", 10: "u8"}
SANE = 1e-9, 1e9  # the sizes of coordinates, in any unit


def coordinate_views(msg: Any, max_points: int | None = None) -> list[np.ndarray]:
    """x, y and z as views into the message's bytes, by each field's own offset and type.

    A message that is broken, or above `max_points` (unset: `MAX_POINTS`), raises ValueError with the cause.
    """
    height, width, point_step = int(msg.height), int(msg.width), int(msg.point_step)
    if min(height, width, point_step) < 0:
        raise ValueError(f"a size is negative: height {height}, width {width}, point_step {point_step}")
    check_count(height * width, max_points or MAX_POINTS)
    data = _as_bytes(msg.data)
    if height * width == 0:
        if len(data):
            raise ValueError(f"height {height} x width {width} is no points, yet data has {len(data)} bytes")
        return [np.empty(0)] * 3
    fields = [msg.fields[place] for place in find_axes([field.name for field in msg.fields])]
    layout = _layout(fields, point_step, ">" if msg.is_bigendian else "<")
    row_step = _row_step(height, width, point_step, int(msg.row_step), len(data))
    views = [np.ndarray((height, width), kind, data, at, (row_step, point_step)) for at, kind in layout]
    _check_byte_order(views[0], bool(msg.is_bigendian))
    return views


def extra_views(msg: Any, x: np.ndarray) -> dict[str, np.ndarray]:
    """Each point's time and intensity, like its view `x`, where a sound field holds them."""
    views, order = {}, ">" if msg.is_bigendian else "<"
    for name, place in find_extras([field.name for field in msg.fields] if x.size else []).items():
        with suppress(ValueError):
            ((at, kind),) = _layout([msg.fields[place]], int(msg.point_step), order)
            views[name] = np.ndarray(x.shape, kind, _as_bytes(msg.data), at, x.strides)
    return views


def _check_byte_order(x: np.ndarray, is_bigendian: bool) -> None:
    """Floats whose bytes are the wrong way round have exponents all over the place."""

    def wild(values: np.ndarray) -> float:
        with np.errstate(invalid="ignore"):
            sizes = np.abs(values[np.isfinite(values) & (values != 0)])
        return float(np.mean((sizes > SANE[1]) | (sizes < SANE[0]))) if len(sizes) >= 20 else np.nan

    sample = x.flat[scattered(x.size, 100)]
    if x.dtype.kind == "f" and wild(sample) > 0.5 and wild(sample.byteswap()) < 0.05:
        raise ValueError(
            f"is_bigendian is {str(is_bigendian).lower()}, but the numbers have the other byte order"
        )


def _as_bytes(data: Any) -> memoryview:
    try:
        return memoryview(data).cast("B")
    except TypeError:  # a list of numbers, or an array that is empty or strided
        return memoryview(bytes(data))


def _layout(fields: list[Any], point_step: int, byte_order: str) -> list[tuple[int, np.dtype]]:
    """The offset and type of each coordinate. `count` is ignored: some drivers leave it 0."""
    layout: list[tuple[int, np.dtype]] = []
    for field in fields:
        if field.datatype not in DATATYPES:
            raise ValueError(f"the {field.name} field has the unknown datatype {field.datatype}")
        offset, kind = int(field.offset), np.dtype(byte_order + DATATYPES[field.datatype])
        if not 0 <= offset <= point_step - kind.itemsize:
            raise ValueError(
                f"the {field.name} field ({kind.itemsize} bytes at offset {offset}) "
                f"lies outside point_step {point_step}"
            )
        if any(offset < at + other.itemsize and at < offset + kind.itemsize for at, other in layout):
            raise ValueError(f"the {field.name} field at offset {offset} overlaps another coordinate")
        layout.append((offset, kind))
    return layout


def _row_step(height: int, width: int, point_step: int, declared: int, size: int) -> int:
    """The declared step where it fits the buffer. Filters leave it zero or stale on packed clouds."""
    packed = width * point_step
    if size == height * packed:
        return packed
    last_row_unpadded = size == (height - 1) * declared + packed
    if declared >= packed and (size >= height * declared or last_row_unpadded):
        return declared
    problem = "is truncated" if size < height * packed else "does not fit the layout"
    raise ValueError(
        f"data {problem}: it has {size} bytes, but height {height} x width {width} x point_step {point_step} "
        f"is {height * packed}, and height x row_step {declared} is {height * declared}"
    )
