"""What a bag's files have in common, whatever their container."""

import bz2
import importlib
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Protocol

from ...streams.compressed import ZSTD
from ..inputs import library_errors

MAX_BLOCK_BYTES = 2 << 30  # of one chunk or message, unpacked: more than any transport of ROS carries
ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"

Record = tuple[int, int, bytes]
"""A message as stored: its time of recording in nanoseconds, its channel, and its bytes."""


@dataclass(frozen=True)
class Topic:
    name: str
    kind: str
    """The message type in ROS 2's spelling, such as sensor_msgs/msg/PointCloud2."""
    encoding: str
    """cdr or ros1."""
    count: int = 0


class Storage(Protocol):
    """One file. It gives what can be read, and says in `problems` what could not."""

    channels: dict[int, Topic]
    problems: list[str]

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        """In order of recording time."""


def ros2_kind(kind: str) -> str:
    package, _, name = kind.replace("/msg/", "/").partition("/")
    return "tf2_msgs/msg/TFMessage" if kind == "tf/tfMessage" else f"{package}/msg/{name}"


def zstd() -> ModuleType:
    return importlib.import_module(ZSTD)


def unpack(packed: bytes, compression: str, limit: int = MAX_BLOCK_BYTES) -> bytes:
    """Up to `limit` bytes. Data that is cut short gives its beginning."""
    if compression in ("", "none"):
        return packed
    import lz4.frame

    makers: dict[str, Any] = {
        "zstd": zstd().ZstdDecompressor,
        "lz4": lz4.frame.LZ4FrameDecompressor,
        "bz2": bz2.BZ2Decompressor,
    }
    if compression not in makers:
        raise ValueError(f"its compression {compression[:20]!r} is unknown")
    with library_errors(f"its {compression} data is damaged"):
        return bytes(makers[compression]().decompress(packed, min(limit, MAX_BLOCK_BYTES)))
