"""Frames, stamps and poses from ROS messages, whether rclpy's or a bag's."""

from typing import Any

import numpy as np

from ..geometry.poses import Array, make_pose, rotation_from_quaternion

# Seconds by which a stream's stamps must fall back to mean a new timeline, and not a late message.
JUMP_BACK = 1.0


def frame_name(frame_id: str) -> str:
    """Without the leading slash that ROS 1 allowed and tf2 rejects."""
    return frame_id.strip().lstrip("/")


def stamp_of(message: Any) -> float:
    """The header's stamp in seconds."""
    return seconds_of(message.header.stamp)


def seconds_of(stamp: Any) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def pose_of(message: Any) -> Array:
    """The 4x4 in an Odometry, a Pose or a Transform, stamped or not. NaN or no rotation is a ValueError."""
    message = getattr(message, "transform", message)
    while hasattr(message, "pose"):
        message = message.pose
    is_pose = hasattr(message, "position")
    at, q = (message.position, message.orientation) if is_pose else (message.translation, message.rotation)
    if not np.isfinite([at.x, at.y, at.z]).all():
        raise ValueError(f"the position {[at.x, at.y, at.z]} is not finite")
    return make_pose(rotation_from_quaternion([q.x, q.y, q.z, q.w]), [at.x, at.y, at.z])


def other_clock(some: str, offset: float, others: str) -> str:
    way = "ahead of" if offset > 0 else "behind"
    return f"{some} are stamped {abs(offset):,.2f} s {way} {others}: put both on one clock"
