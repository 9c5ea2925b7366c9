"""Streams a file of chunks in order of time. MCAP and ROS 1 bags differ only in how records are framed."""

import dataclasses
import heapq
import struct
import zlib
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import BinaryIO

from .storage import MAX_BLOCK_BYTES, Record, Topic, unpack


@dataclasses.dataclass
class Chunk:
    offset: int
    size: int
    compression: str = ""
    unpacked_size: int = MAX_BLOCK_BYTES
    crc: int = 0
    start: int = 0
    """The time of its earliest message."""
    counts: Counter[int] = dataclasses.field(default_factory=Counter)
    """Its messages by channel. Empty where the file has no index of it."""


class ChunkedFile(ABC):
    """Only the chunks that overlap the present moment are in memory."""

    def __init__(self, path: Path) -> None:
        self.path, self.size = path, path.stat().st_size
        self.channels: dict[int, Topic] = {}
        self.problems: list[str] = []
        self._chunks: list[Chunk] = []
        with path.open("rb") as file:
            try:
                complete = self._survey(file)
            except (ValueError, struct.error, KeyError):
                complete = False
            if not complete:
                self.problems.append(f"{path.name} is cut short or damaged; what comes before that is read")
                for chunk in self._chunks[-1:]:  # its index may be cut too
                    chunk.counts.clear()
            self._fill_in_index(file)

    @abstractmethod
    def _survey(self, file: BinaryIO) -> bool:
        """Lists chunks and channels, seeking past the messages. Returns whether the file is whole."""

    @abstractmethod
    def _parse(self, content: bytes) -> Iterator[Record]:
        """The whole messages in one unpacked chunk. Notes the channels that it defines."""

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        wanted = [chunk for chunk in self._chunks if any(channel in chunk.counts for channel in channels)]
        waiting: list[tuple[int, int, int, Record]] = []
        with self.path.open("rb") as file:
            for chunk in sorted(wanted, key=lambda one: one.start):
                while waiting and waiting[0][:2] < (chunk.start, chunk.offset):
                    yield heapq.heappop(waiting)[3]
                for place, record in enumerate(self._load(file, chunk)):
                    if record[1] in channels:
                        heapq.heappush(waiting, (record[0], chunk.offset, place, record))
        while waiting:
            yield heapq.heappop(waiting)[3]

    def _fill_in_index(self, file: BinaryIO) -> None:
        """Unpacks the chunks that have no index, and as many more as it takes to meet every channel."""
        counts = Counter(channel for chunk in self._chunks for channel in chunk.counts)
        for chunk in self._chunks:
            if not chunk.counts or counts.keys() - self.channels.keys():
                records = self._load(file, chunk)
                chunk.counts = Counter(channel for _, channel, _ in records)
                chunk.start = min((time for time, _, _ in records), default=0)
        counts.clear()
        for chunk in self._chunks:
            counts.update(chunk.counts)
        self.channels = {k: dataclasses.replace(one, count=counts[k]) for k, one in self.channels.items()}

    def _load(self, file: BinaryIO, chunk: Chunk) -> list[Record]:
        records: list[Record] = []
        whole = chunk.offset + chunk.size <= self.size
        file.seek(chunk.offset)
        try:
            packed = file.read(max(0, min(chunk.size, self.size - chunk.offset, MAX_BLOCK_BYTES)))
            content = unpack(packed, chunk.compression, chunk.unpacked_size)
            if whole and chunk.crc and zlib.crc32(content) != chunk.crc:
                raise ValueError("its checksum is wrong")
            records.extend(self._parse(content))
            if len(records) < chunk.counts.total():
                raise ValueError("it has fewer messages than its index lists")
        except (ValueError, struct.error, KeyError) as error:
            problem = f"{self.path.name}: messages are lost in the chunk at byte {chunk.offset:,}: {error}"
            if whole and problem not in self.problems:
                self.problems.append(problem)
        return records
