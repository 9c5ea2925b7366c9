"""A bag's clouds through the node's own pairing, one pair after the other, so that none is skipped."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ...config.node import PairingSettings
from ...config.registration import RegistrationSettings
from ...geometry.cloud import Cloud
from ...registration import PreparedCloud, Registration, prepare, register, space_of
from ...streams.clouds import check_message, cloud_of, is_grid, size_of
from ...streams.gravity import BASE, gravity_between
from ...streams.messages import frame_name, stamp_of
from ...streams.pairing import Pairer
from ...streams.transform_tree import TransformTree
from .reader import Message


@dataclass(eq=False)
class BagCloud:
    """Described once, however many pairs it is in."""

    frame: str
    stamp: float
    settings: RegistrationSettings
    message: Message | None = None
    of_file: Cloud | None = None

    def decoded(self) -> Any:
        return cloud_of(self.message.content) if self.message else self.of_file

    @cached_property
    def prepared(self) -> PreparedCloud:
        return prepare(self.decoded(), **self.settings.keywords())


@dataclass(frozen=True)
class Outcome:
    source: BagCloud
    target: BagCloud
    result: Registration


@dataclass
class Replay:
    """`target` is a topic, or a map that stands for the whole bag. One topic as both pairs scans in turn."""

    source: str
    target: str | BagCloud
    settings: RegistrationSettings
    pairing: PairingSettings
    calibrate: Callable[[BagCloud, BagCloud], Registration] | None = None
    """Takes the place of `register`."""
    extrinsics: TransformTree = field(default_factory=TransformTree)
    """They tell which way up a 2D laser is."""
    hints: dict[str, Any] = field(default_factory=dict)
    broken: Counter[str] = field(default_factory=Counter)
    """The messages that were refused, by cause."""

    def __post_init__(self) -> None:
        if self.pairing.pairing == "trigger":
            raise ValueError(
                "pairing cannot be trigger, as nothing in a bag triggers; use auto, stamp or latest"
            )
        self.pairer: Pairer[BagCloud] = Pairer(self.pairing)

    def run(self, messages: Iterable[Message]) -> Iterator[Outcome]:
        for source, target in self._pairs(messages):
            if self.calibrate:
                yield Outcome(source, target, self.calibrate(source, target))
                continue
            a, b = source.prepared, target.prepared
            hints = self.hints
            if space_of(a, b).is_planar:
                down = gravity_between((source.frame, target.frame), BASE, self.extrinsics.lookup)
                hints = {"gravity": down} | hints
            yield Outcome(source, target, register(a, b, **hints, **self.settings.keywords()))

    def cloud_in(self, message: Message) -> BagCloud | None:
        """None if it is broken."""
        try:
            check_message(content := message.content)
        except ValueError as error:
            self.broken[f"on {message.topic.name}: {error}"] += 1
            return None
        return BagCloud(frame_name(content.header.frame_id), stamp_of(content), self.settings, message)

    def _pairs(self, messages: Iterable[Message]) -> Iterator[tuple[BagCloud, BagCloud]]:
        for message in messages:
            content, topic = message.content, message.topic
            if (cloud := self.cloud_in(message)) is None:
                continue
            if isinstance(self.target, BagCloud):
                yield cloud, self.target
            elif self.source == self.target:
                yield from self.pairer.add_scan(cloud, cloud.stamp)
            elif topic.name == self.source:
                yield from self.pairer.add_source(cloud, cloud.stamp, message.time, size_of(content))
            else:
                stamp = 0.0 if is_grid(content) else cloud.stamp
                yield from self.pairer.add_target(cloud, stamp, message.time, size_of(content))
        yield from self.pairer.flush()
