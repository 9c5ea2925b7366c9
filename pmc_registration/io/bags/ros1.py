"""The framing of a ROS 1 bag, version 2.0: each record is a header of name=value fields, then its data."""

import struct
from collections.abc import Iterator
from typing import BinaryIO

from .chunked import Chunk, ChunkedFile
from .storage import MAX_BLOCK_BYTES, Record, Topic, ros2_kind

MAGIC = b"#ROSBAG V2.0\n"
MESSAGE, BAG_HEADER, INDEX, CHUNK, CHUNK_INFO, CONNECTION = (bytes([code]) for code in range(2, 8))
HEADER_BYTES = 1 << 16  # a record's header has a few numbers and a topic's name
_LENGTH = struct.Struct("<I")
_TIME = struct.Struct("<II")


class Ros1File(ChunkedFile):
    def _survey(self, file: BinaryIO) -> bool:
        end, index_at, infos = len(MAGIC), 0, 0
        while end < self.size:
            file.seek(end)
            fields = _fields(file.read(min(_LENGTH.unpack(file.read(4))[0], HEADER_BYTES)))
            (length,), at = _LENGTH.unpack(file.read(4)), file.tell()
            end, opcode = at + length, fields[b"op"]
            if opcode == CHUNK:
                # The recorder fills in a chunk's sizes when it closes it, so the last may have none.
                unpacked_size = _LENGTH.unpack(fields[b"size"])[0] or MAX_BLOCK_BYTES
                compression = fields[b"compression"].decode(errors="replace")
                unfinished = length == 0 and index_at == 0
                size = MAX_BLOCK_BYTES if unfinished else length
                self._chunks.append(Chunk(at, size, compression, unpacked_size))
                if unfinished:
                    return False
            elif end > self.size:
                return False
            elif opcode == BAG_HEADER:
                index_at = int.from_bytes(fields[b"index_pos"], "little")
            elif opcode == INDEX and self._chunks and length:
                times = [_nanoseconds(*entry) for entry in struct.iter_unpack("<II4x", file.read(length))]
                chunk = self._chunks[-1]
                chunk.start = min(*times, chunk.start) if chunk.counts else min(times)
                chunk.counts[_LENGTH.unpack(fields[b"conn"])[0]] += len(times)
            elif opcode == CONNECTION:
                self._define(fields, file.read(length))
            infos += opcode == CHUNK_INFO
        return 0 < index_at <= end == self.size and infos == len(self._chunks)

    def _parse(self, content: bytes) -> Iterator[Record]:
        end = 0
        while end < len(content):
            header_end = end + 4 + _LENGTH.unpack_from(content, end)[0]
            fields, at = _fields(content[end + 4 : header_end]), header_end + 4
            end = at + _LENGTH.unpack_from(content, header_end)[0]
            if end > len(content):
                raise ValueError("a record in it is not whole")
            if fields[b"op"] == MESSAGE:
                time = _nanoseconds(*_TIME.unpack(fields[b"time"]))
                yield time, _LENGTH.unpack(fields[b"conn"])[0], content[at:end]
            elif fields[b"op"] == CONNECTION:
                self._define(fields, content[at:end])

    def _define(self, fields: dict[bytes, bytes], data: bytes) -> None:
        details = _fields(data)
        name, kind = fields[b"topic"].decode(errors="replace"), details[b"type"].decode(errors="replace")
        topic = Topic(name, ros2_kind(kind), "ros1")
        self.channels.setdefault(_LENGTH.unpack(fields[b"conn"])[0], topic)


def _fields(header: bytes) -> dict[bytes, bytes]:
    fields, end = {}, 0
    while end < len(header):
        at = end + 4
        end = at + _LENGTH.unpack_from(header, end)[0]
        name, equals, value = header[at:end].partition(b"=")
        if not equals or end > len(header):
            raise ValueError("a header in it is damaged")
        fields[name] = value
    return fields


def _nanoseconds(seconds: int, nanoseconds: int) -> int:
    return seconds * 10**9 + nanoseconds
