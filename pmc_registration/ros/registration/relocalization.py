"""From a scan's pose in a map to the robot's: initialpose, and map -> odom as REP-105 has it."""

from collections.abc import Callable

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Header

from ...config.node import OutputSettings, RelocalizationSettings
from ...registration import Registration
from ...streams.messages import frame_name
from ..common.frames import FrameError, Frames
from ..common.map_to_odom import MapToOdom
from ..common.parameters import Parameters
from ..common.publishing import latched, publisher
from .results import stamped_pose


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
            self._initialpose = publisher(node, PoseWithCovarianceStamped, "initialpose", latched())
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
