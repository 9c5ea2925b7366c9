"""A registration as messages."""

from collections.abc import Iterable
from typing import Any

from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from ..io.markers import Shape
from ..registration import Registration
from .conversions import point_messages, pose_with_covariance


def fill_result(message: Any, result: Registration, source: Header, target: Header) -> Any:
    """Fills and returns a pmc_registration_interfaces/RegistrationResult."""
    message.source_header, message.target_header = source, target
    message.pose = pose_with_covariance(result.transform, result.covariance)
    message.accepted = bool(result.accepted)
    message.reason = str(result.reason)
    message.confidence = float(result.confidence)
    message.inlier_count = len(result.inlier_indices)
    message.overlap = float(result.overlap)
    message.rmse = float(result.rmse)
    message.clique_size = len(result.clique.vertices)
    message.upper_bound = int(result.clique.upper_bound)
    message.optimal = bool(result.clique.optimal)
    message.time = float(result.times["total"])
    message.timed_out = bool(result.timed_out)
    return message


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
