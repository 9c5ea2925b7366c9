"""rosbag2's sqlite3 storage."""

import sqlite3
import struct
from array import array
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import closing
from pathlib import Path

import numpy as np

from .storage import Record, Topic

MAGIC = b"SQLite format 3\0"
# What the sqlite3 module raises, and what damaged rows lead to.
_DAMAGE = (sqlite3.Error, UnicodeDecodeError, TypeError, OverflowError, MemoryError)


class SqliteFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.problems: list[str] = []
        self.channels: dict[int, Topic] = {}
        rows = array("q")
        if self._lacks_pages():
            self._note_damage()
        try:
            with closing(self._connect()) as database:
                cursor = database.execute("SELECT * FROM topics")
                columns = [one[0] for one in cursor.description]
                topics = [dict(zip(columns, row, strict=True)) for row in cursor]
                try:
                    # The table itself, in the order of writing: its index may lie beyond a cut.
                    for row in database.execute("SELECT timestamp, id, topic_id FROM messages NOT INDEXED"):
                        rows.extend(array("q", row))
                except _DAMAGE:
                    self._note_damage()
        except _DAMAGE as error:
            raise ValueError(f"it is cut short or damaged, or is not a ROS 2 bag: {error}") from None
        index = np.array(rows, dtype=np.int64).reshape(-1, 3)
        self._index = index[np.argsort(index[:, 0], kind="stable")]
        counts = Counter(index[:, 2].tolist())
        for topic in topics:
            name, kind, encoding = (str(topic.get(key)) for key in ("name", "type", "serialization_format"))
            key = topic.get("id", -1)
            self.channels[key] = Topic(name, kind, encoding, counts[key])

    def records(self, channels: Collection[int]) -> Iterator[Record]:
        with closing(self._connect()) as database:
            for entry in self._index[np.isin(self._index[:, 2], list(channels))]:
                time, row, channel = entry.tolist()
                try:
                    (data,) = database.execute("SELECT data FROM messages WHERE id = ?", (row,)).fetchone()
                    record = time, channel, bytes(memoryview(data))
                except _DAMAGE:
                    self._note_damage()
                    continue
                yield record

    def _connect(self) -> sqlite3.Connection:
        # A killed recorder leaves its last messages in a log beside the file, which `immutable` would ignore.
        log = self.path.with_name(self.path.name + "-wal")
        mode = "mode=ro" if log.is_file() and log.stat().st_size else "immutable=1"
        uri = f"{self.path.resolve().as_uri()}?{mode}"
        database = sqlite3.connect(uri, uri=True, check_same_thread=False)
        database.execute("PRAGMA writable_schema = ON")  # to read a file shorter than its header says
        return database

    def _lacks_pages(self) -> bool:
        with self.path.open("rb") as file:
            page_size, pages = struct.unpack_from(">H10xI", file.read(32).ljust(32, b"\xff"), 16)
        return pages * (65536 if page_size == 1 else page_size) > self.path.stat().st_size

    def _note_damage(self) -> None:
        self.problems[:] = [f"{self.path.name} is cut short or damaged; what is whole in it is read"]
