"""What the node publishes of a result."""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...config.node import OutputSettings
from ...geometry.poses import invert, transform_points
from ...registration import Registration
from ...streams.markers import shapes_of
from ...streams.messages import frame_name
from ..common.clouds import ReceivedCloud
from ..common.frames import FrameError, Frames
from ..common.publishing import Pictures, marker_array, publisher, wanted
from .results import fill_result, stamped_pose

# Transforms remembered so that none goes out twice; triggers and topics finish only a few out of order.
REMEMBERED = 100


class Outputs:
    """`result_type` is the interfaces' message, or None without that package. Faults go to `complain`."""

    def __init__(
        self,
        node: Node,
        frames: Frames,
        pictures: Pictures,
        result_type: type | None,
        complain: Callable[[str], None],
    ) -> None:
        self._frames, self._result_type, self._complain = frames, result_type, complain
        self._pictures = pictures
        self._pose = publisher(node, PoseWithCovarianceStamped, "~/pose")
        self._inliers = publisher(node, MarkerArray, "~/inliers")
        self._aligned = publisher(node, PointCloud2, "~/aligned", 2)
        self._result: Any = result_type and publisher(node, result_type, "~/result")
        self._sent: deque[tuple[str, int, int]] = deque(maxlen=REMEMBERED)

    def rewind(self) -> None:
        """After a jump back in time, old stamps are new again."""
        self._sent.clear()

    def publish(
        self, result: Registration, source: ReceivedCloud, target: ReceivedCloud, settings: OutputSettings
    ) -> None:
        """All but /tf. The small goes first, and pictures are built only when they are wanted."""
        header = Header(stamp=source.header.stamp, frame_id=target.header.frame_id)
        if self._result_type is not None:
            self._result.publish(fill_result(self._result_type(), result, source.header, target.header))
        if result.accepted:
            self._send_pose(result, source.header, header, frame_name(settings.base_frame))
        if wanted(self._inliers):
            self._inliers.publish(marker_array(shapes_of(result, settings.show_rejected), header))
        if result.accepted and wanted(self._aligned):
            aligned = transform_points(result.transform, source.decoded().points)
            self._aligned.publish(self._pictures.of_scan(aligned, header))

    def send_transform(
        self, result: Registration, source: Header, target: Header, settings: OutputSettings
    ) -> None:
        if not (result.accepted and settings.publish_tf):
            return
        pose, parent, moved = result.transform, target.frame_id, source.frame_id
        if settings.invert_tf:
            pose, parent, moved = invert(pose), moved, parent
        child = frame_name(settings.child_frame) or f"{moved}_registered"
        key = (child, source.stamp.sec, source.stamp.nanosec)
        try:
            if key in self._sent:
                raise FrameError(f"{child} already has a transform at this stamp; give each source its own")
            self._frames.send(pose, source.stamp, parent, child)
            self._sent.append(key)
        except FrameError as error:
            self._complain(f"nothing goes on /tf: {error}")

    def _send_pose(self, result: Registration, source: Header, header: Header, base: str) -> None:
        T_parent_target = T_source_base = np.eye(4)
        if base:
            try:
                T_source_base = self._frames.lookup(source.frame_id, base, source.stamp)
            except FrameError as error:
                self._complain(f"nothing goes on ~/pose: {error}")
                return
            if header.frame_id == source.frame_id:  # one sensor at two times: the base's own motion
                T_parent_target, header = invert(T_source_base), Header(stamp=header.stamp, frame_id=base)
        self._pose.publish(stamped_pose(T_parent_target, result, T_source_base, header))
