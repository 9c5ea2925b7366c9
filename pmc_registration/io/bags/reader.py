"""A bag's topics, and its messages as a stream."""

import dataclasses
import functools
import tempfile
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ...streams.clouds import CLOUDS, COMPRESSED, LIVOX
from ...streams.transform_tree import TransformTree
from ..atomic import PathLike
from ..inputs import library_errors
from .files import open_storages
from .storage import ZSTD_MAGIC, Topic, unpack

TRANSFORMS = ("tf2_msgs/msg/TFMessage",)
# What rosbags does not know by itself.
MORE_TYPES = {
    TRANSFORMS[0]: "geometry_msgs/TransformStamped[] transforms",
    COMPRESSED: "std_msgs/Header header, uint32 height, uint32 width, sensor_msgs/PointField[] fields, "
    "bool is_bigendian, uint32 point_step, uint32 row_step, uint8[] compressed_data, bool is_dense, "
    "string format",
    **{
        f"{package}/msg/{name}": fields
        for package in LIVOX
        for name, fields in {
            "CustomPoint": "uint32 offset_time, float32 x, float32 y, float32 z, uint8 reflectivity, "
            "uint8 tag, uint8 line",
            "CustomMsg": "std_msgs/Header header, uint64 timebase, uint32 point_num, uint8 lidar_id, "
            "uint8[3] rsvd, CustomPoint[] points",
        }.items()
    },
}


@dataclasses.dataclass(frozen=True)
class Message:
    topic: Topic
    nanoseconds: int
    """When it was recorded, which need not be near the stamp in its header."""
    content: Any
    """Has the attributes of the ROS message."""

    @property
    def time(self) -> float:
        return self.nanoseconds / 1e9


class Bag:
    """A ROS 2 bag (a folder, .mcap or .db3), a ROS 1 bag, or a tar archive of one. Use it in `with`.

    What is no bag raises ValueError. A damaged one gives what it can, and says the rest in `problems`.
    """

    def __init__(self, path: PathLike, *further: Path) -> None:
        """`further` are more files of a split recording."""
        self.path = Path(path)
        self._cleanup = ExitStack()
        self._problems: list[str] = []
        self._undecodable: Counter[str] = Counter()
        try:
            self._storages = open_storages([self.path, *further], self._scratch, self._problems)
        except BaseException as error:
            self._cleanup.close()
            if isinstance(error, ValueError):
                raise ValueError(f"{path}: {error}") from None
            raise
        self.topics: dict[str, Topic] = {}
        for storage in self._storages:
            for topic in storage.channels.values():
                count = topic.count + (self.topics[topic.name].count if topic.name in self.topics else 0)
                self.topics[topic.name] = dataclasses.replace(topic, count=count)

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self._cleanup.close()

    @property
    def problems(self) -> list[str]:
        """Sentences on what could not be read. Reading messages may add to them."""
        stored = [problem for storage in self._storages for problem in storage.problems]
        skipped = [f"{n} messages on {name} cannot be decoded" for name, n in self._undecodable.items()]
        return self._problems + stored + skipped

    def names(self, kinds: Collection[str]) -> list[str]:
        """The topics of these types that have messages."""
        return sorted(name for name, topic in self.topics.items() if topic.kind in kinds and topic.count)

    def choose(self, kinds: Sequence[str], name: str | None, flag: str) -> str:
        """The topic `name`. Unset, the only one of the first of `kinds`, or else of any.

        A complaint lists `flag`'s choices.
        """
        names = self.names(kinds)
        if name is None and len(usual := self.names(kinds[:1])) == 1:
            return usual[0]
        fitting = [one for one in names if name is None or one.lstrip("/") == name.lstrip("/")]
        if len(fitting) == 1 or name in fitting:
            return name if name in fitting else fitting[0]
        is_cloud = kinds[0] == CLOUDS[0]
        what = "point clouds (PointCloud2, LaserScan or CustomMsg)" if is_cloud else " or ".join(kinds)
        listed = ", ".join(f"{n} ({self.topics[n].count})" for n in names or sorted(self.topics)) or "none"
        if not names:
            complaint = f"it holds no {what}; its topics are: {listed}"
        elif name is None:
            complaint = f"several topics hold {what}; choose with {flag} among: {listed}"
        else:
            complaint = f"it holds no {what} on {name}; {flag} can be: {listed}"
        raise ValueError("; ".join([f"{self.path}: {complaint}", *self.problems[:1]]))

    def messages(self, names: Collection[str]) -> Iterator[Message]:
        """The messages of these topics in order of recording. Only the present ones are held in memory."""
        for name in names:
            self._undecodable.pop(name, None)
        for storage in self._storages:
            channels = {key: topic for key, topic in storage.channels.items() if topic.name in names}
            for time, channel, data in storage.records(channels):
                try:
                    content = _decode(channels[channel], data)
                except ValueError:
                    self._undecodable[channels[channel].name] += 1
                    continue
                yield Message(channels[channel], time, content)

    def transforms(self, topic: str, only_static: bool = False) -> TransformTree:
        """Of the robot that sends `topic`. Under Nav2 each has tf and tf_static in its own namespace.

        Those of the nearest namespace count last. Others' count only if the topic's robot has none.
        """
        tree, names = TransformTree(history=None), self.names(TRANSFORMS)
        homes = {name: name.lstrip("/").split("/")[:-1] for name in names}
        own = [name for name, home in homes.items() if topic.lstrip("/").split("/")[: len(home)] == home]
        if not own and len(robots := {tuple(home) for home in homes.values()}) > 1:
            self._note(f"TF is not used: {topic} is in the namespace of none of {', '.join(names)}")
        elif not own and robots:
            own = names
        for depth in sorted({len(homes[name]) for name in own}):
            static = {name: name.endswith("tf_static") for name in own if len(homes[name]) == depth}
            nearer = TransformTree(history=None)
            for message in self.messages([name for name in static if static[name] or not only_static]):
                nearer.add_message(message.content, static=static[message.topic.name])
            tree.update(nearer)
        return tree

    def _note(self, problem: str) -> None:
        self._problems += [problem] * (problem not in self._problems)

    def _scratch(self) -> Path:
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="pmc-bag-")))


def _decode(topic: Topic, data: bytes) -> Any:
    types = _types(topic.encoding)
    with library_errors("undecodable"):
        if topic.encoding == "ros1":
            return types.deserialize_ros1(data, topic.kind)
        plain = unpack(data, "zstd") if data.startswith(ZSTD_MAGIC) else data
        return types.deserialize_cdr(plain, topic.kind)


@functools.cache
def _types(encoding: str) -> Any:
    """The types that are read here have not changed from one distribution to the next."""
    from rosbags.typesys import Stores, get_types_from_msg, get_typestore

    types = get_typestore(Stores.ROS1_NOETIC if encoding == "ros1" else Stores.ROS2_HUMBLE)
    for kind, fields in MORE_TYPES.items():
        if kind not in types.types:
            types.register(get_types_from_msg(fields.replace(", ", "\n"), kind))
    return types
