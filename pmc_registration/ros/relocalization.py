"""From a scan's pose in a map to the robot's: initialpose, and map -> odom as REP-105 has it."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from ..config.node import OutputSettings, RelocalizationSettings
from ..registration import Registration
from ..registration.poses import Array
from .conversions import frame_name
from .frames import FrameError, Frames
from .outputs import publisher, stamped_pose
from .parameters import Parameters
from .spin import every

# Seconds between repeats of map -> odom: well inside the default transform_tolerance.
BROADCAST_PERIOD = 0.05


class MapToOdom:
    """Keeps `fix`, which is T_map_odom with the two frames' names, on /tf under a running stamp."""

    def __init__(
        self, node: Node, frames: Frames, tolerance: Callable[[], float], complain: Callable[[str], None]
    ) -> None:
        self.fix: tuple[Array, str, str] | None = None
        self._node, self._frames, self._tolerance, self._complain = node, frames, tolerance, complain
        self._last_stamp = None
        every(node, BROADCAST_PERIOD, self._broadcast)

    def _broadcast(self) -> None:
        fix = self.fix
        stamp = (self._node.get_clock().now() + Duration(seconds=self._tolerance())).to_msg()
        if fix is None or stamp == self._last_stamp:
            return
        self._last_stamp = stamp
        try:
            self._frames.send(fix[0], stamp, *fix[1:])
        except FrameError as error:
            self._complain(f"map -> odom does not go on /tf: {error}")


class Relocalizer:
    def __init__(
        self, node: Node, parameters: Parameters, frames: Frames, complain: Callable[[str], None]
    ) -> None:
        self._node, self._parameters, self._frames, self._complain = node, parameters, frames, complain
        settings = parameters[RelocalizationSettings]
        self.mode = settings.relocalize
        self.searching = False
        """Whether the next accepted pose goes out on initialpose."""
        self._map_to_odom: MapToOdom | None = None
        if self.mode != "never":
            latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self._initialpose = publisher(node, PoseWithCovarianceStamped, "initialpose", latched)
        if settings.publish_map_to_odom:
            self._map_to_odom = MapToOdom(
                node, frames, lambda: parameters[RelocalizationSettings].transform_tolerance, complain
            )
        self.rewind()

    @property
    def resting(self) -> bool:
        """Whether scans can go unregistered, because nobody waits for a fix."""
        return self.mode in ("once", "on_request") and not self.searching

    def rewind(self) -> None:
        """Starts over: after a jump back in time the last fix says nothing."""
        if self._map_to_odom is not None:
            self._map_to_odom.fix = None
        self.searching |= self.mode in ("once", "track")

    def take(self, result: Registration, source: Header, map_frame: str) -> None:
        """Uses an accepted result. If a frame is missing it says which, and the search goes on."""
        odom = frame_name(self._parameters[RelocalizationSettings].odom_frame)
        base = frame_name(self._parameters[OutputSettings].base_frame) or "base_link"
        searching = self.searching
        try:
            if searching:
                T_source_base = self._frames.lookup(source.frame_id, base, source.stamp)
            if self._map_to_odom is not None:
                T_source_odom = self._frames.lookup(source.frame_id, odom, source.stamp)
                self._map_to_odom.fix = result.transform @ T_source_odom, map_frame, odom
        except FrameError as error:
            self._complain(f"the scan was found in the map, but the robot's pose cannot follow: {error}")
            return
        if searching:
            self.searching = False
            header = Header(stamp=source.stamp, frame_id=map_frame)
            self._initialpose.publish(stamped_pose(np.eye(4), result, T_source_base, header))
            x, y, z = (result.transform @ T_source_base)[:3, 3]
            self._node.get_logger().info(f"found {base} at ({x:.2f}, {y:.2f}, {z:.2f}) in {map_frame}")
