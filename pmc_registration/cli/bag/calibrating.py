"""`bag --calibrate`: the sensors of a bag, with its odometry and TF, through a `Rig`."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...calibration.rig import Rig, View
from ...geometry.poses import Array
from ...io.bags import CLOUDS, POSES, Bag
from ...io.bags.reader import Message
from ...io.bags.replay import BagCloud, Replay
from ...odometry.extrinsics import Extrinsics
from ...registration import Registration
from ..options import Sources
from ..runs.from_bag import BagRun
from ..terminal import note

ODOM = "odom"  # as REP-105 names it


@dataclass(frozen=True)
class Calibrating:
    """The flags."""

    further: Sequence[str]
    odom_topic: str | None
    odom_frame: str | None


class BagRig:
    def __init__(self, bag: Bag, replay: Replay, target: str, flags: Calibrating) -> None:
        self.further = [bag.choose(CLOUDS, name, "--source") for name in flags.further]
        self._topics = [target, replay.source, *self.further]
        if len(set(self._topics)) < len(self._topics):
            raise ValueError("--source and --target name one topic twice")
        hints = dict(replay.hints)
        self._replay, self._gravity, self._poses = (
            replay,
            hints.pop("gravity", None),
            _poses(bag, target, flags),
        )
        self._rig = Rig(replay.settings, replay.pairing.stamp_tolerance, replay.extrinsics.lookup, **hints)

    def less_further(self, messages: Iterable[Message]) -> Iterator[Message]:
        """The others are held back a little, so that a pair finds the further scans of its time."""
        held: deque[Message] = deque()
        for message in messages:
            if message.topic.name not in self.further:
                held.append(message)
            elif cloud := self._replay.cloud_in(message):
                self._rig.offer(self._topics.index(message.topic.name), _view(cloud))
            if len(held) > 2 * bool(self.further):
                yield held.popleft()
        yield from held

    def add(self, source: BagCloud, target: BagCloud) -> Registration:
        return self._rig.add(_view(source), _view(target), self._poses.get(target.stamp), self._gravity)

    def lines(self) -> list[str]:
        accepted = (sensor for sensor, result in self._rig.results.items() if result.accepted)
        return [line for sensor in accepted for line in self._rig.text(sensor).splitlines()]

    def lacks(self) -> Iterator[str]:
        for sensor, topic in enumerate(self._topics[1:], 1):
            result = self._rig.results.get(sensor)
            if not (result and result.accepted):
                cause = result.reason if result else "there were no pairs"
                yield "No calibration" + f" of {topic}" * bool(self.further) + f": {cause}"


def _view(cloud: BagCloud) -> View:
    return View(cloud.frame, cloud.stamp, lambda: cloud.prepared)


def _poses(bag: Bag, target: str, flags: Calibrating) -> dict[float, Array]:
    """The odometry of the target's sensor, by stamp. Unless a flag names it, the bag need have none."""
    if flags.odom_topic and flags.odom_frame:
        raise ValueError("--odom-topic and --odom-frame each name the odometry; give one of them")
    is_named, frame = bool(flags.odom_topic or flags.odom_frame), flags.odom_frame
    if not (is_named or bag.names(POSES) or bag.transforms(target).has(frame := ODOM)):
        return {}
    given = Sources([bag.path], odom_topic=flags.odom_topic, odom_frame=frame)
    try:
        return {scan.stamp: scan.pose for scan in BagRun(bag, Extrinsics(""), target, given, None).scans()}
    except ValueError as error:
        if is_named:
            raise
        note(f"warning: the odometry is not used: {error}")
        return {}
