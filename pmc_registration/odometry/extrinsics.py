"""Where a sensor sits on its robot."""

import re
from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ..geometry.cloud import Cloud
from ..geometry.poses import Array, invert, make_pose, rotation_from_quaternion, transform_points
from ..streams.odometry import Odometry
from .scan import Scan


class Extrinsics:
    """Where the sensor sits on the base: as `mounting` says, or else as TF does for the first cloud."""

    def __init__(self, mounting: str) -> None:
        self._given = self._known = parse_pose(mounting, "mounting") if mounting.strip() else None
        self._rotation = np.eye(4)

    @property
    def is_given(self) -> bool:
        return self._given is not None

    @property
    def T_base_sensor(self) -> Array:
        return self._rotation if self._known is None else self._known @ self._rotation

    def rotate_outputs(self, rotation: Array) -> None:
        """Where the poses that `scan` gives prove to be a base's, on which the sensor has this rotation."""
        self._rotation = rotation

    def scan(
        self,
        cloud: Cloud,
        frame: str,
        odometry: Odometry,
        lookup: Callable[[str, str], Array],
        gravity: Array | None = None,
    ) -> Scan:
        """Clouds from a turning head, a second sensor or the odometry's frame move to the sensor's frame.

        `lookup(target, source)` may raise LookupError. `gravity` is in the cloud's frame.
        """
        if frame and frame == odometry.odom_frame and odometry.base_frame not in ("", frame):
            self._known = np.eye(4) if self._known is None else self._known
            T_base_cloud = invert(odometry.pose)
        elif self._given is not None:
            T_base_cloud = self._given
        else:
            same = odometry.base_frame in ("", frame)
            T_base_cloud = np.eye(4) if same else lookup(odometry.base_frame, frame)
        if self._known is None:
            self._known = T_base_cloud
        points, pose = cloud.points, odometry.pose @ self._known
        if not np.array_equal(T_base_cloud, self._known):
            T_sensor_cloud = invert(self._known) @ T_base_cloud
            points = transform_points(T_sensor_cloud, points)
            gravity = None if gravity is None else T_sensor_cloud[:3, :3] @ gravity
        covariance = odometry.covariance_at(pose)
        return Scan(points, pose, odometry.stamp, covariance, cloud.times, 0, gravity, cloud.intensity)


def parse_numbers(name: str, text: str, *counts: int, form: str = "") -> Array:
    try:
        values = np.array(re.sub(r"[][(),;]", " ", text).split(), float)
    except ValueError:
        values = np.zeros(0)
    if len(values) not in counts or not np.isfinite(values).all():
        raise ValueError(f"{name} must be {form or ' or '.join(map(str, counts)) + ' numbers'}, not {text!r}")
    return values


def parse_pose(text: str, name: str) -> Array:
    values = parse_numbers(name, text, 6, 7, form="'x y z roll pitch yaw' or 'x y z qx qy qz qw'")
    if len(values) == 7:
        return make_pose(rotation_from_quaternion(values[3:]), values[:3])
    if np.abs(values[3:]).max() > 2 * np.pi + 0.01:
        raise ValueError(f"{name} takes its angles in radians, and {text!r} looks like degrees")
    return make_pose(Rotation.from_euler("xyz", values[3:]).as_matrix(), values[:3])
