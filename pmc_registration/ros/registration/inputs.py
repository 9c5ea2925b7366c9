"""The node's two inputs, from arriving messages to pairs."""

import time
from collections.abc import Callable

from rclpy.node import Node
from std_msgs.msg import Header

from ...clock import Clock
from ...config.localization import MapSettings
from ...config.node import InputSettings, PairingSettings, RelocalizationSettings
from ...config.registration import RegistrationSettings
from ...geometry.cloud import Cloud
from ...io import load_cloud
from ...mapping.maps import LargeMap, open_map
from ...streams.clouds import TARGETS, grid_in, is_grid
from ...streams.messages import frame_name, stamp_of
from ...streams.pairing import Pairer
from ..common.cloud_input import Input
from ..common.clouds import ReceivedCloud
from ..common.parameters import Parameters
from ..common.spin import every
from .target_view import TargetView

# Seconds between looks at the sources that wait for a target.
POLL_PERIOD = 0.1


def has_one_topic(node: Node) -> bool:
    return node.resolve_topic_name("source") == node.resolve_topic_name("target")


class Inputs:
    """Hands each pair to `on_pair`, and calls `on_rewind` first when time has jumped back."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        view: TargetView,
        on_pair: Callable[[ReceivedCloud, ReceivedCloud], None],
        on_rewind: Callable[[], None],
    ) -> None:
        self.pairer: Pairer[ReceivedCloud] = Pairer(parameters[PairingSettings])
        self.last_pair: float | None = None
        """When the last pair was made, on the monotonic clock."""
        self._parameters, self._on_pair, self._on_rewind = parameters, on_pair, on_rewind
        self._view, self._rewinds = view, 0
        self._has_map = bool(parameters[InputSettings].map_file)
        one_topic = not self._has_map and has_one_topic(node)
        on_source = self._add_scan if one_topic else self._add_source
        self.source = Input(node, "source", self._max_points, on_source)
        self.target: Input | None = None
        if not (one_topic or self._has_map):
            self.target = Input(node, "target", self._max_points, self._add_target, TARGETS)
        self.reconfigure()
        if self._has_map:
            self._load_map(node, parameters[InputSettings], self._large_map(node))
        every(node, POLL_PERIOD, lambda: self._pass_on(self.pairer.poll(time.monotonic())))

    def reconfigure(self) -> None:
        settings = self._parameters[PairingSettings]
        to_map = self._has_map and settings.pairing != "trigger"
        self.pairer.settings = PairingSettings("latest", queue_size=1) if to_map else settings

    def _max_points(self) -> int:
        return self._parameters[InputSettings].max_points

    def _large_map(self, node: Node) -> LargeMap | None:
        """Only relocalisation can do without the whole of it. A small one is read again, unthinned."""
        parameters, path = self._parameters, self._parameters[InputSettings].map_file
        if parameters[RelocalizationSettings].relocalize == "never":
            return None
        node.get_logger().info(f"opening {path}; a large map takes a while the first time")
        clock = Clock.starting_now(None, parameters[RegistrationSettings].threads)
        large_map = open_map(path, parameters[MapSettings].map_cache, clock)
        return large_map if isinstance(large_map, LargeMap) else None

    def _load_map(self, node: Node, settings: InputSettings, large_map: LargeMap | None) -> None:
        header = Header(frame_id=frame_name(settings.map_frame))
        if not header.frame_id:
            raise ValueError("map_frame is empty, and map_file needs a frame")
        cloud = Cloud(large_map.overview()) if large_map else load_cloud(settings.map_file)
        points = cloud.points
        if len(points) > settings.max_points:
            raise ValueError(
                f"{settings.map_file} has {len(points):,} points, and max_points is {settings.max_points:,}"
            )
        count = f"{len(points):,} points" + " shown" * bool(large_map)
        node.get_logger().info(f"the target is {settings.map_file}: {count} in {header.frame_id}")
        self._view.show_map(points, header)
        now = time.monotonic()
        self.pairer.add_target(
            ReceivedCloud(header, cloud, settings.max_points, now, large_map=large_map), 0.0, now
        )

    def _add_source(self, cloud: ReceivedCloud) -> None:
        stamp = stamp_of(cloud)
        self._pass_on(self.pairer.add_source(cloud, stamp, cloud.arrived, self.source.size))

    def _add_target(self, cloud: ReceivedCloud) -> None:
        assert self.target is not None
        if is_grid(cloud.content) and self._parameters[RelocalizationSettings].relocalize != "never":
            grid_in(cloud.content).warn_if_rotated()
        self._view.newest = cloud
        stamp = 0.0 if is_grid(cloud.content) else stamp_of(cloud)  # a grid is a map, whatever its stamp
        self._pass_on(self.pairer.add_target(cloud, stamp, cloud.arrived, self.target.size))

    def _add_scan(self, cloud: ReceivedCloud) -> None:
        self._pass_on(self.pairer.add_scan(cloud, stamp_of(cloud)))

    def _pass_on(self, pairs: list[tuple[ReceivedCloud, ReceivedCloud]]) -> None:
        if self._rewinds != self.pairer.rewinds:
            self._rewinds = self.pairer.rewinds
            self._on_rewind()
        for pair in pairs:
            self.last_pair = time.monotonic()
            self._view.newest = None if self._has_map else pair[1]
            self._on_pair(*pair)
