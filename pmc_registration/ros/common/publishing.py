"""Publishers, and what goes out for viewing."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from geometry_msgs.msg import Vector3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...geometry.poses import Array, make_pose
from ...streams.markers import Shape
from .conversions import FLOAT32_LIMIT, cloud_message, point_messages
from .frames import Frames

# Points of a map that go out on ~/map: what RViz draws with ease.
SHOWN_POINTS = 500_000


def publisher(node: Node, kind: type, topic: str, qos: QoSProfile | int = 10) -> Any:
    """A publisher that takes the standard `qos_overrides` parameters."""
    policies = [QoSPolicyKind[name] for name in ("RELIABILITY", "DURABILITY", "HISTORY", "DEPTH")]
    return node.create_publisher(kind, topic, qos, qos_overriding_options=QoSOverridingOptions(policies))


def wanted(output: Any) -> bool:
    """Whether anyone listens, or may do so later because the publisher latches."""
    latches = output.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return latches or output.get_subscription_count() > 0


class Pictures:
    """Clouds in float32, which is all that RViz draws. One far from its origin gets a frame near it."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        self._near: dict[str, Array] = {}

    def of_map(self, points: Array, header: Header) -> PointCloud2:
        """Thinned. What lies beyond float32's range even from the near frame is not shown."""
        shown, header = self._moved(points[:: len(points) // SHOWN_POINTS + 1], header)
        return cloud_message(shown[np.abs(shown).max(axis=1) <= FLOAT32_LIMIT], header)

    def of_scan(self, points: Array, header: Header) -> PointCloud2:
        return cloud_message(*self._moved(points, header))

    def _moved(self, points: Array, header: Header) -> tuple[Array, Header]:
        frame, near = header.frame_id, f"{header.frame_id}_near"
        if frame not in self._near:
            if np.abs(points).max(initial=0) <= FLOAT32_LIMIT:
                return points, header
            offset = self._near.setdefault(frame, np.median(points, axis=0).round(-2))
            self._frames.send_static(make_pose(np.eye(3), offset), header.stamp, frame, near)
        return points - self._near[frame], Header(stamp=header.stamp, frame_id=near)


def marker_array(shapes: Iterable[Shape], header: Header) -> MarkerArray:
    """Markers that replace all earlier ones."""
    clear = Marker(header=header, action=Marker.DELETEALL)
    return MarkerArray(markers=[clear, *(_marker(shape, header) for shape in shapes)])


def _marker(shape: Shape, header: Header) -> Marker:
    size, (r, g, b, a) = float(shape.size), shape.color
    message = Marker(header=header, ns=shape.namespace, type=shape.type, action=Marker.ADD, text=shape.text)
    message.scale = Vector3(x=size, y=size, z=size)
    message.color = ColorRGBA(r=r, g=g, b=b, a=a)
    message.points = point_messages(shape.points)
    message.pose.position.x, message.pose.position.y, message.pose.position.z = shape.position
    return message
