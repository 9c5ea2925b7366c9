"""The framing of MCAP (mcap.dev/spec): each record is an opcode, a 64-bit length, and its content."""

import struct
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from .chunked import Chunk, ChunkedFile
from .storage import Record, Topic, ros2_kind

MAGIC = b"\x89MCAP0\r\n"
FOOTER, SCHEMA, CHANNEL, MESSAGE, CHUNK, MESSAGE_INDEX = 2, 3, 4, 5, 6, 7
HEAD_BYTES = 256  # hold the fixed fields of a chunk, a message or an index
DEFINITION_BYTES = 1 << 20  # hold a schema's name, and a channel with the QoS of all its publishers
_FRAME = struct.Struct("<BQ")
_MESSAGE = struct.Struct("<H4xQ8x")


class McapFile(ChunkedFile):
    def __init__(self, path: Path) -> None:
        self._schemas: dict[int, str] = {}
        super().__init__(path)

    def _survey(self, file: BinaryIO) -> bool:
        end = len(MAGIC)
        while end + _FRAME.size <= self.size:
            file.seek(end)
            opcode, length = _FRAME.unpack(file.read(_FRAME.size))
            at, end = end + _FRAME.size, end + _FRAME.size + length
            head = file.read(min(length, DEFINITION_BYTES if opcode in (SCHEMA, CHANNEL) else HEAD_BYTES))
            if opcode in (0, FOOTER):  # zeros are what a power cut leaves
                return opcode == FOOTER and end + len(MAGIC) <= self.size
            if opcode == CHUNK:
                start, unpacked_size, crc = struct.unpack_from("<Q8xQI", head)
                compression, after = _string(head, 28)
                chunk = Chunk(at + after + 8, length - after - 8, compression, unpacked_size, crc, start)
                self._chunks.append(chunk)
            elif opcode == MESSAGE_INDEX and self._chunks:
                channel, entry_bytes = struct.unpack_from("<HI", head)
                self._chunks[-1].counts += Counter({channel: entry_bytes // 16})
            elif opcode == MESSAGE:  # outside any chunk, so it is one of its own
                channel, time = _MESSAGE.unpack_from(head)
                chunk = Chunk(at - _FRAME.size, _FRAME.size + length, start=time, counts=Counter([channel]))
                self._chunks.append(chunk)
            else:
                self._define(opcode, head)
        return False

    def _parse(self, content: bytes) -> Iterator[Record]:
        end = 0
        while end < len(content):
            opcode, length = _FRAME.unpack_from(content, end)
            at, end = end + _FRAME.size, end + _FRAME.size + length
            if opcode == 0 or end > len(content):
                raise ValueError("a record in it is not whole")
            if opcode == MESSAGE:
                channel, time = _MESSAGE.unpack_from(content, at)
                yield time, channel, content[at + _MESSAGE.size : end]
            else:
                self._define(opcode, content[at:end])

    def _define(self, opcode: int, record: bytes) -> None:
        if opcode == SCHEMA:
            self._schemas[struct.unpack_from("<H", record)[0]] = ros2_kind(_string(record, 2)[0])
        elif opcode == CHANNEL:
            channel, schema = struct.unpack_from("<HH", record)
            name, after = _string(record, 4)
            encoding = _string(record, after)[0]
            self.channels.setdefault(channel, Topic(name, self._schemas.get(schema, ""), encoding))


def _string(record: bytes, at: int) -> tuple[str, int]:
    """The text that has its length at `at`, and where it ends."""
    end = at + 4 + struct.unpack_from("<I", record, at)[0]
    if end > len(record):
        raise ValueError("a name in it is not whole")
    return record[at + 4 : end].decode(errors="replace"), end
