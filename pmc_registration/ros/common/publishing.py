"""Publishers, and what goes out for viewing."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Vector3
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSPolicyKind, QoSProfile
from rclpy.qos_overriding_options import QoSOverridingOptions
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ...geometry.poses import Array
from ...streams.markers import Shape
from .conversions import cloud_message, point_messages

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
    return (
        output.get_subscription_count() > 0
        or output.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    )


def map_message(points: Array, header: Header) -> PointCloud2:
    return cloud_message(points[:: len(points) // SHOWN_POINTS + 1], header)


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
