"""initialpose, in the form and at the times that AMCL, slam_toolbox and Autoware need it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_msgs.msg import Header

from ...geometry.covariance import covariance_between, diagonal_covariance
from ...geometry.poses import Array, extent, invert
from ...odometry.drift import effort
from ..common.conversions import pose_with_covariance
from ..common.frames import Frames
from ..common.publishing import publisher
from ..common.qos import latched
from ..common.spin import every

# One σ at least: AMCL draws every particle from it, and its own map need not match ours that well.
LEAST_SIGMAS = np.array([0.05, 0.05, 0.0, 0.0, 0.0, 0.03])
# Seconds between looks at who listens. A newcomer is served at the second, by when it has found us too.
POLL_PERIOD = 0.3
# Metres and radians, within which a pose that is found again is the same.
SAME_POSE = 0.3, 0.1
# Metres of driving, or as much turning, over which the odometry may carry a fix, and the σ that each adds in
# metres and radians.
FARTHEST, DRIFT = 25.0, diagonal_covariance(0.02, 0.008)


@dataclass
class BasePose:
    header: Header
    pose: Array
    covariance: Array
    frames: tuple[str, str]
    """The odometry's and the base's."""
    odometry: Array | None
    """T_odom_base at that time."""


class InitialPose:
    """Those localisers subscribe volatile, so each that comes late is sent the pose of the present.

    Where the odometry cannot give that, `search_again` is called instead.
    """

    def __init__(self, node: Node, frames: Frames, search_again: Callable[[], None]) -> None:
        self._node, self._frames, self._search_again = node, frames, search_again
        self._output = publisher(node, PoseWithCovarianceStamped, "initialpose", latched())
        self._lock = threading.Lock()
        self._last: BasePose | None = None
        self._before: BasePose | None = None
        """The last pose, also if it was withdrawn."""
        self._driven, self._passed = 0.0, np.eye(4)
        self._seen: set[bytes] = set()
        self._served: set[bytes] = set()
        every(node, POLL_PERIOD, self._poll)

    def take(self, found: BasePose | None, send: bool = False) -> None:
        """None withdraws the pose."""
        with self._lock:
            self._last, self._before, self._driven = found, found or self._before, 0.0
            if found and found.odometry is not None:
                self._passed = found.odometry
            if found and send:
                self._send(self._present(found) or found)

    def has_said(self, found: BasePose) -> bool:
        """Whether the last pose, with the odometry since, comes to this one."""
        if (before := self._before) is None:
            return False
        step = np.eye(4)
        if before.odometry is not None and found.odometry is not None:
            step = invert(before.odometry) @ found.odometry
        return bool(np.less(extent(invert(before.pose @ step) @ found.pose), SAME_POSE).all())

    def _poll(self) -> None:
        # An endpoint with an incompatible QoS is listed too, and does no harm.
        topic = self._node.resolve_topic_name("initialpose")
        listeners = {bytes(one.endpoint_gid) for one in self._node.get_subscriptions_info_by_topic(topic)}
        with self._lock:
            has_newcomer, self._seen = bool(listeners & self._seen - self._served), listeners
            if self._last is None:
                return
            present = self._present(self._last)
            if not has_newcomer:
                return
            if present and self._driven < FARTHEST:
                self._send(present)
                return
            self._last = None
        self._search_again()

    def _present(self, then: BasePose) -> BasePose | None:
        """Propagated to the newest odometry."""
        if then.odometry is None or (newest := self._frames.newest(*then.frames)) is None:
            return None
        odometry, stamp = newest
        self._driven, self._passed = self._driven + effort(invert(self._passed) @ odometry), odometry
        step, header = invert(then.odometry) @ odometry, Header(stamp=stamp, frame_id=then.header.frame_id)
        covariance = covariance_between(np.eye(4), then.pose, step, then.covariance) + DRIFT * self._driven**2
        return BasePose(header, then.pose @ step, covariance, then.frames, odometry)

    def _send(self, found: BasePose) -> None:
        """Only the diagonal: newer AMCLs drop a pose with any negative entry."""
        variances = np.maximum(np.diag(found.covariance), LEAST_SIGMAS**2)
        pose = pose_with_covariance(found.pose, np.diag(variances))
        self._output.publish(PoseWithCovarianceStamped(header=found.header, pose=pose))
        self._served = set(self._seen)
