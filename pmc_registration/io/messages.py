"""Stamps and poses from ROS messages, whether rclpy's or a bag's."""

from typing import Any

import numpy as np

from ..registration.poses import Array, make_pose, rotation_from_quaternion


def stamp_of(message: Any) -> float:
    """The header's stamp in seconds."""
    return float(message.header.stamp.sec + message.header.stamp.nanosec / 1e9)


def pose_of(message: Any) -> Array:
    """The 4x4 in an Odometry, a Pose or a Transform, stamped or not. NaN or no rotation is a ValueError."""
    message = getattr(message, "transform", message)
    while hasattr(message, "pose"):
        message = message.pose
    is_pose = hasattr(message, "position")
    at, turn = (message.position, message.orientation) if is_pose else (message.translation, message.rotation)
    if not np.isfinite([at.x, at.y, at.z]).all():
        raise ValueError(f"the position {[at.x, at.y, at.z]} is not finite")
    return make_pose(rotation_from_quaternion([turn.x, turn.y, turn.z, turn.w]), [at.x, at.y, at.z])
