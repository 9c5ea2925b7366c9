"""What AMCL publishes: amcl_pose, map -> odom and particle_cloud."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ...config.localization import AmclSettings
from ...geometry.covariance import covariance_between
from ...geometry.poses import IDENTITY, Array, extent, flattened, invert
from ...registration import Registration
from ...tracking.results import open_poses
from ..common.conversions import pose_message, pose_with_covariance
from ..common.frames import FrameError, Frames
from ..common.publishing import Pictures, wanted
from ..common.qos import latched

try:
    from nav2_msgs.msg import Particle, ParticleCloud
except ImportError:
    Particle = ParticleCloud = None

# Metres or radians after which amcl_pose is sent again: of the pose, which jitters, and of the odometry.
MOVED = (0.1, 0.1), (0.01, 0.01)


@dataclass(frozen=True, eq=False)
class BaseFix:
    """A scan's result, for the robot's base."""

    stamp: Stamp
    result: Registration
    T_odom_base: Array
    T_sensor_base: Array

    def of_base(self, T_map_sensor: Array) -> Array:
        """In a planar map it stands level, at z = 0."""
        pose = T_map_sensor @ self.T_sensor_base
        return flattened(pose) if self.result.planar else pose

    @property
    def pose(self) -> Array:
        return self.of_base(self.result.transform)

    @property
    def correction(self) -> Array:
        return self.pose @ invert(flattened(self.T_odom_base) if self.result.planar else self.T_odom_base)


class Outputs:
    """For the executor's thread."""

    def __init__(
        self, node: Node, frames: Frames, settings: AmclSettings, complain: Callable[[str], None]
    ) -> None:
        self.is_due = True
        """Whether the next fix goes out on amcl_pose, though the robot stands."""
        self._node, self._frames, self._complain = node, frames, complain
        self._map, self._odom = settings.global_frame_id, settings.odom_frame_id
        self._poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", latched())
        self._sent: BaseFix | None = None
        self._last_stamp = 0
        self._hypotheses = node.create_publisher(PoseArray, "~/hypotheses", 1)
        self._picture = Pictures(frames), node.create_publisher(PointCloud2, "~/map", latched())
        self._particles = None
        if ParticleCloud is not None:
            self._particles = node.create_publisher(ParticleCloud, "particle_cloud", qos_profile_sensor_data)

    def show_map(self, points: Array) -> None:
        self._picture[1].publish(self._picture[0].of_map(points, Header(frame_id=self._map)))

    def show_hypotheses(self, fix: BaseFix) -> None:
        """Once there is a fix, it is the only one."""
        result, header = fix.result, Header(stamp=fix.stamp, frame_id=self._map)
        listeners = [one for one in (self._hypotheses, self._particles) if one and wanted(one)]
        if not listeners:
            return
        sensors = [result.transform] if result.accepted else open_poses(result)
        poses = [pose_message(fix.of_base(pose)) for pose in sensors]
        self._hypotheses.publish(PoseArray(header=header, poses=poses))
        if self._particles is not None:
            scores = np.array([1.0, *(one.score for one in result.alternatives)])[: len(poses)]
            weights = (scores / max(scores.sum(), 1)).tolist()
            particles = [
                Particle(pose=pose, weight=weight) for pose, weight in zip(poses, weights, strict=True)
            ]
            self._particles.publish(ParticleCloud(header=header, particles=particles))

    def send_pose(self, fix: BaseFix) -> bool:
        """Whether it was news."""
        if self._sent and not self.is_due:
            step = (
                extent(invert(self._sent.pose) @ fix.pose),
                extent(invert(self._sent.T_odom_base) @ fix.T_odom_base),
            )
            if np.less(step, MOVED).all():
                return False
        covariance = covariance_between(
            IDENTITY, fix.result.transform, fix.T_sensor_base, fix.result.covariance
        )
        header, pose = Header(stamp=fix.stamp, frame_id=self._map), pose_with_covariance(fix.pose, covariance)
        self._poses.publish(PoseWithCovarianceStamped(header=header, pose=pose))
        self._sent, self.is_due = fix, False
        return True

    def send_correction(self, fix: BaseFix, stamp: Stamp, tolerance: float) -> None:
        if (ahead := Time.from_msg(stamp) + Duration(seconds=tolerance)).nanoseconds <= self._last_stamp:
            return
        self._last_stamp = ahead.nanoseconds
        try:
            self._frames.send(fix.correction, ahead.to_msg(), self._map, self._odom)
        except FrameError as error:
            self._complain(f"map -> odom does not go on /tf: {error}")

    def withdraw(self) -> None:
        """A latched message can be taken back only with its publisher."""
        self._last_stamp = 0
        if self._sent is not None:
            self._node.destroy_publisher(self._poses)
            self._poses = self._node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", latched())
            self._sent = None
