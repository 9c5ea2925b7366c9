"""The way down in a cloud: from an IMU, or from a level frame."""

from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from ...config.node import GravitySettings
from ...geometry.poses import Array
from ...streams.gravity import IMU, LEVEL, ImuGravity
from ...streams.messages import frame_name, seconds_of
from .frames import LOOKUP_WAIT, FrameError, Frames
from .subscription import AdaptiveSubscription

IMU_DEPTH = 400  # messages that may wait while the executor is busy


class WayDown:
    def __init__(self, node: Node, frames: Frames, settings: GravitySettings) -> None:
        self._frames, self._readings, self._imu_frame = frames, ImuGravity(), ""
        self._level, self._imu = frame_name(settings.gravity_frame), settings.imu_topic
        self.has_source = bool(self._level or self._imu)
        if self._imu:
            AdaptiveSubscription(node, [IMU], self._imu, self._add, IMU_DEPTH)
        if self.has_source:
            frames.listen()

    def in_cloud(self, header: Header, wait: float = LOOKUP_WAIT) -> Array:
        down = LEVEL if self._level else self._readings.down_at(seconds_of(header.stamp))
        if down is None:
            raise FrameError(f"{self._imu} has no reading around the stamp of {header.frame_id}")
        frame = self._level or self._imu_frame or header.frame_id
        return self._frames.lookup(header.frame_id, frame, header.stamp, wait)[:3, :3] @ down

    def _add(self, message: Any) -> None:
        self._imu_frame = frame_name(message.header.frame_id)
        self._readings.add(message)
