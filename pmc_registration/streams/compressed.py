"""point_cloud_transport's CompressedPointCloud2, as its zstd, zlib and Draco plugins write it."""

import sys
import warnings
import zlib
from types import SimpleNamespace
from typing import Any

import numpy as np

from .libraries import library
from .pointcloud2 import coordinate_views, extra_views
from .records import Columns, check_count, check_unpacking, find_axes, find_extras

ZSTD = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
SMALL, LARGEST = 256 << 20, 2**32  # bytes
WIDEST_POINT = 1024  # bytes
WIDE = (8, 9, 10)  # the datatypes of eight bytes
FINE = 0.01  # of a metre, and of a sweep
LAYOUT = ("height", "width", "fields", "point_step", "row_step", "is_bigendian")


def compressed_columns(msg: Any, max_points: int) -> tuple[Columns, dict[str, np.ndarray]]:
    """x, y and z, and the other columns that are of use."""
    check_count(int(msg.height) * int(msg.width), max_points)
    packed, kind = bytes(msg.compressed_data), str(msg.format).lower()
    if kind == "draco":
        return _draco(packed, list(msg.fields))
    if kind not in ("zstd", "zlib"):
        raise ValueError(f"the cloud's format {msg.format[:20]!r} is none of zstd, zlib and draco")
    unpacker = library(ZSTD, "a zstd cloud").ZstdDecompressor() if kind == "zstd" else zlib.decompressobj(47)
    row = max(int(msg.row_step), int(msg.width) * int(msg.point_step))
    most = min(int(msg.height) * row, max_points * WIDEST_POINT, LARGEST)
    check_unpacking(len(packed), most, SMALL, LARGEST)
    try:
        data = unpacker.decompress(packed, most + 1)
    except Exception as error:  # each library has its own
        raise ValueError(f"its {kind} data is damaged: {error}") from None
    cloud = SimpleNamespace(data=data, **{name: getattr(msg, name) for name in LAYOUT})
    views = coordinate_views(cloud, max_points)
    return views, extra_views(cloud, views[0])


def _draco(packed: bytes, fields: list[Any]) -> tuple[Columns, dict[str, np.ndarray]]:
    """The plugin makes each field an attribute of its own. Other writers make one of all three axes."""
    decode, names = library("DracoPy", "a Draco cloud").decode, [field.name for field in fields]
    try:
        attributes = [np.asarray(one["data"]) for one in decode(packed).attributes]
    except Exception as error:
        raise ValueError(f"its Draco data is damaged: {error}") from None
    if attributes and attributes[0].shape[1] == 3 and names[:1] == ["x"]:
        return list(attributes[0].T), {}
    if len(attributes) != len(names):
        raise ValueError(f"its Draco data has {len(attributes)} attributes for {len(names)} fields")
    columns = [attribute[:, 0] for attribute in attributes]
    axes, extras = find_axes(names), find_extras(names)
    rounded = {k for k, one in enumerate(fields) if one.datatype in WIDE and columns[k].itemsize < 8}
    if any(_spacing(columns[k]) > FINE for k in rounded.intersection(axes)):
        warnings.warn(
            "DracoPy rounds coordinates to float32, which blurs clouds this far from their origin",
            stacklevel=2,
        )
    if (
        (k := extras.get("times", -1)) in rounded
        and len(columns[k])
        and _spacing(columns[k]) > FINE * np.ptp(columns[k])
    ):
        warnings.warn(
            "DracoPy rounds the points' times to float32, so these scans are not deskewed", stacklevel=2
        )
        del extras["times"]
    return [columns[k] for k in axes], {kind: columns[k] for kind, k in extras.items()}


def _spacing(column: np.ndarray) -> float:
    return float(np.spacing(np.float32(np.abs(column[np.isfinite(column)]).max(initial=0))))
