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
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from ...geometry.poses import Array, make_pose
from ...streams.markers import Shape
from .conversions import FLOAT32_LIMIT, cloud_message, point_messages, transform_message

# Points of a map that go out on ~/map: what RViz draws with ease.
SHOWN_POINTS = 500_000


def latched(depth: int = 1) -> QoSProfile:
    """A new profile each time: rclpy writes a publisher's overrides into the one that it is given."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def publisher(node: Node, kind: type, topic: str, qos: QoSProfile | int = 10) -> Any:
    """A publisher that takes the standard `qos_overrides` parameters."""
    policies = [QoSPolicyKind[name] for name in ("RELIABILITY", "DURABILITY", "HISTORY", "DEPTH")]
    return node.create_publisher(kind, topic, qos, qos_overriding_options=QoSOverridingOptions(policies))


def wanted(output: Any) -> bool:
    """Whether anyone listens, or may do so later because the publisher latches."""
    latches = output.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    return latches or output.get_subscription_count() > 0


class MapPicture:
    """~/map in float32, which is all that RViz draws. A map far from its origin gets a frame near it.

    What lies beyond float32's range even from there is not shown.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._near: tuple[str, Array] | None = None

    def message(self, points: Array, header: Header) -> PointCloud2:
        shown = points[:: len(points) // SHOWN_POINTS + 1]
        if self._near is None and np.abs(shown).max(initial=0) > FLOAT32_LIMIT:
            self._near = f"{header.frame_id}_near", np.median(shown, axis=0).round(-2)
            pose = make_pose(np.eye(3), self._near[1])
            static = TFMessage(
                transforms=[transform_message(pose, header.stamp, header.frame_id, self._near[0])]
            )
            self._node.create_publisher(TFMessage, "/tf_static", latched()).publish(static)
        frame, offset = self._near or (header.frame_id, np.zeros(3))
        shown = shown - offset
        shown = shown[np.abs(shown).max(axis=1) <= FLOAT32_LIMIT]
        return cloud_message(shown, Header(stamp=header.stamp, frame_id=frame))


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
