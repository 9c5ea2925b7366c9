"""The way down in each cloud: from an IMU or a level frame, or by a 2D laser's extrinsics."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from std_msgs.msg import Header

from ...config.node import GravitySettings, OutputSettings
from ...geometry.poses import Array
from ...geometry.spaces import Space
from ...streams.gravity import BASE, ImuGravity, gravity_between
from ...streams.messages import frame_name, seconds_of
from ..common.frames import LOOKUP_WAIT, FrameError, Frames
from ..common.parameters import Parameters
from ..common.subscription import AdaptiveSubscription

LEVEL = np.array([0, 0, -1.0])
IMU_DEPTH = 400  # messages that may wait while the executor is busy


class Gravity:
    def __init__(
        self, node: Node, frames: Frames, parameters: Parameters, complain: Callable[[str], None]
    ) -> None:
        self._frames, self._settings, self._complain = frames, parameters, complain
        self._tf_wait = LOOKUP_WAIT
        settings, self._readings, self._imu_frame = parameters[GravitySettings], ImuGravity(), ""
        self._level, self._imu = frame_name(settings.gravity_frame), settings.imu_topic
        if self._level and self._imu:
            raise ValueError("gravity_frame and imu_topic each name the way down; set one of them")
        if self._imu:
            AdaptiveSubscription(node, ["sensor_msgs/msg/Imu"], self._imu, self._add, IMU_DEPTH)
        if self._level or self._imu:
            frames.listen()

    def between(self, source: Header, target: Header, stands: bool, space: Space) -> Array | None:
        """(2, 3), or None. A target that `stands` is a map, and has z up unless TF knows better."""
        if self._level or self._imu:
            try:
                down_in_target = self._down_in_map if stands else self._down
                return np.array([self._down(source), down_in_target(target)])
            except FrameError as error:
                self._complain(f"a pair is registered without gravity: {error}")
        if not space.is_planar:
            return None
        self._frames.listen()
        wait, self._tf_wait = self._tf_wait, 0.0  # only the first waits for TF, which may have no base at all
        lookup = partial(self._frames.lookup, stamp=Stamp(), wait=wait)
        base = frame_name(self._settings[OutputSettings].base_frame) or BASE
        return gravity_between((source.frame_id, target.frame_id), base, lookup)

    def _add(self, message: Any) -> None:
        self._imu_frame = frame_name(message.header.frame_id)
        self._readings.add(message)

    def _down(self, header: Header, wait: float = LOOKUP_WAIT) -> Array:
        down = LEVEL if self._level else self._readings.down_at(seconds_of(header.stamp))
        if down is None:
            raise FrameError(f"{self._imu} has no reading around the stamp of {header.frame_id}")
        frame = self._level or self._imu_frame or header.frame_id
        return self._frames.lookup(header.frame_id, frame, header.stamp, wait)[:3, :3] @ down

    def _down_in_map(self, header: Header) -> Array:
        """A keyframe is in a frame of the robot, and needs the way down of its time."""
        return self._down(header, 0.0) if self._frames.has_parent(header.frame_id) else LEVEL
