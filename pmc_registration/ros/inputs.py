"""The node's two inputs, from arriving messages to pairs."""

import time
from collections import deque
from collections.abc import Callable
from itertools import pairwise

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ..config.node import InputSettings, PairingSettings
from ..io import read_cloud
from ..io.messages import stamp_of
from ..io.pairing import Pairer
from .clouds import Cloud
from .conversions import cloud_message, frame_name
from .parameters import Parameters
from .spin import Complaints, every
from .subscription import FollowingSubscription

# Seconds between looks at the sources that wait for a target.
POLL_PERIOD = 0.1
# Recent clouds from which an input's rate and its gaps are judged.
WINDOW = 20
# Points of a map file that go out on ~/map: what RViz draws with ease.
SHOWN_POINTS = 500_000


class Input:
    """One topic of clouds, and what diagnostics want to know of it."""

    def __init__(
        self, node: Node, name: str, max_points: Callable[[], int], on_cloud: Callable[[Cloud], None]
    ) -> None:
        self.name = name
        self.received = 0
        self.broken = 0
        self.fault = ""
        """Why the last message was refused, if it was."""
        self.size = 0
        """Bytes in the last message."""
        self.arrivals: deque[float] = deque(maxlen=WINDOW)
        self._stamps: deque[float] = deque(maxlen=WINDOW)
        self._max_points, self._on_cloud, self._complain = max_points, on_cloud, Complaints(node)
        self.subscription = FollowingSubscription(node, PointCloud2, name, self._receive)

    @property
    def rate(self) -> float:
        """Clouds a second, which falls while the input is silent."""
        if len(self.arrivals) < 2:
            return 0.0
        span = self.arrivals[-1] - self.arrivals[0]
        overdue = time.monotonic() - self.arrivals[-1] - span / (len(self.arrivals) - 1)
        return (len(self.arrivals) - 1) / max(span + max(overdue, 0.0), 1e-6)

    @property
    def missing(self) -> int:
        """How many clouds the gaps between the recent stamps suggest were lost."""
        gaps = sorted(b - a for a, b in pairwise(self._stamps) if b > a)
        return sum(max(round(gap / gaps[len(gaps) // 4]) - 1, 0) for gap in gaps)

    def _receive(self, message: PointCloud2) -> None:
        self.received += 1
        self.size = len(message.data)
        self.arrivals.append(time.monotonic())
        self._stamps.append(stamp_of(message))
        try:
            cloud = Cloud.of(message, self._max_points())
            if not cloud.header.frame_id:
                raise ValueError("header.frame_id is empty")
        except ValueError as error:
            self.broken += 1
            self.fault = f"refused a cloud on {self.subscription.topic}: {error}"
            self._complain(self.fault)
            return
        self.fault = ""
        self._on_cloud(cloud)


class Inputs:
    """Hands each pair to `on_pair`, and calls `on_rewind` first when time has jumped back."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        on_pair: Callable[[Cloud, Cloud], None],
        on_rewind: Callable[[], None],
    ) -> None:
        self.pairer: Pairer[Cloud] = Pairer(parameters[PairingSettings])
        self.last_pair: float | None = None
        """When the last pair was made, on the monotonic clock."""
        self._parameters, self._on_pair, self._on_rewind = parameters, on_pair, on_rewind
        self._rewinds = 0
        self._has_map = bool(parameters[InputSettings].map_file)
        one_topic = not self._has_map and node.resolve_topic_name("source") == node.resolve_topic_name(
            "target"
        )
        self.source = Input(
            node, "source", self._max_points, self._add_scan if one_topic else self._add_source
        )
        self.target = (
            None if one_topic or self._has_map else Input(node, "target", self._max_points, self._add_target)
        )
        self.reconfigure()
        if self._has_map:
            self._load_map(node, parameters[InputSettings])
        every(node, POLL_PERIOD, lambda: self._pass_on(self.pairer.poll(time.monotonic())))

    def reconfigure(self) -> None:
        settings = self._parameters[PairingSettings]
        to_map = self._has_map and settings.pairing != "trigger"
        self.pairer.settings = PairingSettings("latest", queue_size=1) if to_map else settings

    def _max_points(self) -> int:
        return self._parameters[InputSettings].max_points

    def _load_map(self, node: Node, settings: InputSettings) -> None:
        header = Header(frame_id=frame_name(settings.map_frame))
        if not header.frame_id:
            raise ValueError("map_frame is empty, and map_file needs a frame")
        points = read_cloud(settings.map_file)
        if len(points) > settings.max_points:
            raise ValueError(
                f"{settings.map_file} has {len(points):,} points, and max_points is {settings.max_points:,}"
            )
        node.get_logger().info(
            f"the target is {settings.map_file}: {len(points):,} points in {header.frame_id}"
        )
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        shown = points[:: len(points) // SHOWN_POINTS + 1]
        node.create_publisher(PointCloud2, "~/map", latched).publish(cloud_message(shown, header))
        now = time.monotonic()
        self.pairer.add_target(Cloud(header, points, settings.max_points, now), 0.0, now, latched=True)

    def _add_source(self, cloud: Cloud) -> None:
        stamp = stamp_of(cloud)
        self._pass_on(self.pairer.add_source(cloud, stamp, cloud.arrived, self.source.size))

    def _add_target(self, cloud: Cloud) -> None:
        assert self.target is not None
        stamp, latched = stamp_of(cloud), self.target.subscription.latched
        self._pass_on(self.pairer.add_target(cloud, stamp, cloud.arrived, self.target.size, latched))

    def _add_scan(self, cloud: Cloud) -> None:
        self._pass_on(self.pairer.add_scan(cloud, stamp_of(cloud)))

    def _pass_on(self, pairs: list[tuple[Cloud, Cloud]]) -> None:
        if self._rewinds != self.pairer.rewinds:
            self._rewinds = self.pairer.rewinds
            self._on_rewind()
        for pair in pairs:
            self.last_pair = time.monotonic()
            self._on_pair(*pair)
