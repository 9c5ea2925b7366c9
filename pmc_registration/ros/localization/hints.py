"""Where hints come from: initialpose, its service, the parameters, and the pose that was saved."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node

from ...config.fields import Spec
from ...config.localization import AmclSettings
from ...geometry.covariance import diagonal_covariance
from ...geometry.motions import Motion
from ...geometry.poses import Array, planar_pose
from ...localization import Hint, checked_hint
from ...odometry.drift import Drift
from ...streams.messages import frame_name, pose_of
from ..common.frames import FrameError, Frames
from ..common.parameters import declare

try:
    from nav2_msgs.srv import SetInitialPose
except ImportError:
    SetInitialPose = None

INITIAL_POSE = {
    f"initial_pose.{axis}": Spec(float, 0.0, f"The {axis} of the hint of set_initial_pose.")
    for axis in ("x", "y", "z", "yaw")
}
NUDGED = diagonal_covariance(0.2, 0.1)  # by which a robot may have moved while the node did not run


def for_the_sensor(hint: Hint, T_odom_base: Array, T_base_sensor: Array) -> Motion:
    """From a hint of the base, at a scan."""
    base = (hint.carried_to(T_odom_base, Drift()) or hint).pose
    return Motion(base.pose @ T_base_sensor, base.covariance)


class Hints:
    def __init__(
        self, node: Node, frames: Frames, settings: AmclSettings, complain: Callable[[str], None]
    ) -> None:
        self._waiting: deque[Hint] = deque(maxlen=1)
        self._node, self._frames, self._settings, self._complain = node, frames, settings, complain
        node.create_subscription(PoseWithCovarianceStamped, "initialpose", self._receive, 10)
        if SetInitialPose is not None:
            node.create_service(SetInitialPose, "set_initial_pose", self._serve)

    def start(self, last: Array | None) -> None:
        """With the parameters' pose, or else the `last` that the node had."""
        self.take()
        if self._settings.set_initial_pose:
            x, y, z, yaw = (declare(self._node, *one) for one in INITIAL_POSE.items())
            pose = planar_pose(x, y, yaw)
            pose[2, 3] = z
            self._waiting.append(Hint(checked_hint(pose, None)))
        elif last is not None and not self._settings.always_reset_initial_pose:
            self._waiting.append(Hint(checked_hint(last, NUDGED)))

    def take(self) -> Hint | None:
        """The newest that waits. Any thread may ask."""
        with suppress(IndexError):
            return self._waiting.pop()
        return None

    def _serve(self, request: Any, response: Any) -> Any:
        self._receive(request.pose)
        return response

    def _receive(self, message: PoseWithCovarianceStamped) -> None:
        settings, frame = self._settings, frame_name(message.header.frame_id)
        try:
            if frame != settings.global_frame_id:
                raise ValueError(f"its frame is {frame!r}, and must be {settings.global_frame_id!r}")
            base = checked_hint(pose_of(message), np.reshape(message.pose.covariance, (6, 6)))
        except ValueError as error:
            self._complain(f"an initial pose is ignored: {error}")
            return
        frames = settings.odom_frame_id, settings.base_frame_id
        try:
            self._waiting.append(Hint(base, self._frames.lookup(*frames, message.header.stamp, wait=0)))
        except FrameError:  # RViz's stamp is often newer than the odometry
            self._waiting.append(Hint(base, newest[0] if (newest := self._frames.newest(*frames)) else None))
