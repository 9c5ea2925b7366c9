"""From a robot's separate streams to what `LoopCloser.add` takes.

The node and the command for bags share this.
"""

from bisect import bisect_left
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from scipy.spatial.transform import Rotation

from ..io.messages import pose_of, stamp_of
from ..io.transform_tree import SAME_TIME, interpolate
from ..registration.poses import Array, invert, make_pose, rotation_from_quaternion, transform_points

Cloud = TypeVar("Cloud")

# Seconds by which a stream's stamps must fall back to mean a new timeline, and not a late message.
JUMP_BACK = 1.0
# Seconds between two poses beyond which the path between them is anyone's guess.
LONGEST_GAP = 2.0
# Seconds by which a cloud may miss a pose and still take it as it is: stamps get rounded on their way.
NEAR_ENOUGH = 1e-3
# Poses kept for clouds that come late: 100 s of fast odometry.
HISTORY = 20_000


@dataclass(frozen=True, eq=False)
class Odometry:
    stamp: float
    pose: Array
    """T_odom_base"""
    odom_frame: str = ""
    base_frame: str = ""
    """Empty where the source does not say: the pose is then the sensor's own, unless a mounting is given."""

    @classmethod
    def of(cls, message: Any) -> "Odometry":
        """From an Odometry or a stamped pose. ValueError for NaN, or a quaternion that is no rotation."""
        frames = message.header.frame_id, getattr(message, "child_frame_id", "")
        return cls(stamp_of(message), pose_of(message), *(frame.strip().lstrip("/") for frame in frames))


class OdometryPairer(Generic[Cloud]):
    """Holds each cloud until the odometry has passed its stamp, and interpolates the pose there."""

    def __init__(self, queue_size: int, history: int = HISTORY) -> None:
        self.unpaired = 0
        """Clouds given up for want of odometry."""
        self.restarts = 0
        """How often time has jumped back or the odometry's frames have changed. Each starts a session."""
        self._clouds: deque[tuple[Cloud, float]] = deque(maxlen=queue_size)
        self._poses: list[Odometry] = []
        self._history = history
        self._last_cloud = -np.inf

    @property
    def waiting(self) -> int:
        return len(self._clouds)

    def add_cloud(self, cloud: Cloud, stamp: float) -> list[tuple[Cloud, Odometry]]:
        if stamp < self._last_cloud - JUMP_BACK:
            self._restart()
        self._last_cloud = stamp
        self.unpaired += len(self._clouds) == self._clouds.maxlen
        self._clouds.append((cloud, stamp))
        return self._ready()

    def add_odometry(self, odometry: Odometry) -> list[tuple[Cloud, Odometry]]:
        if self._poses:
            last = self._poses[-1]
            renamed = (last.odom_frame, last.base_frame) != (odometry.odom_frame, odometry.base_frame)
            if renamed or odometry.stamp < last.stamp - JUMP_BACK:
                self._restart()
        self._poses.insert(self._place(odometry.stamp), odometry)
        if len(self._poses) > 2 * self._history:
            del self._poses[: self._history]
        return self._ready()

    def _ready(self) -> list[tuple[Cloud, Odometry]]:
        pairs = []
        while self._clouds and self._poses and self._clouds[0][1] <= self._poses[-1].stamp + NEAR_ENOUGH:
            cloud, stamp = self._clouds.popleft()
            if (odometry := self._at(stamp)) is None:
                self.unpaired += 1
            else:
                pairs.append((cloud, odometry))
        return pairs

    def _at(self, stamp: float) -> Odometry | None:
        place = self._place(stamp)
        around = self._poses[max(place - 1, 0) : place + 1]
        nearest = min(around, key=lambda odometry: abs(odometry.stamp - stamp))
        if len(around) == 2 and SAME_TIME < (gap := around[1].stamp - around[0].stamp) <= LONGEST_GAP:
            pose = interpolate(around[0].pose, around[1].pose, (stamp - around[0].stamp) / gap)
            return replace(nearest, stamp=stamp, pose=pose)
        return replace(nearest, stamp=stamp) if abs(nearest.stamp - stamp) <= NEAR_ENOUGH else None

    def _place(self, stamp: float) -> int:
        return bisect_left(self._poses, stamp, key=lambda odometry: odometry.stamp)

    def _restart(self) -> None:
        self.restarts += 1
        self.unpaired += len(self._clouds)
        self._clouds.clear()
        self._poses.clear()
        self._last_cloud = -np.inf


class Rig:
    """Where the sensor sits on the base: as `mounting` says, or else as TF does for the first cloud."""

    def __init__(self, mounting: str) -> None:
        self._given = self._known = parse_mounting(mounting) if mounting.strip() else None

    @property
    def T_base_sensor(self) -> Array:
        return np.eye(4) if self._known is None else self._known

    def scan(
        self, points: Array, frame: str, odometry: Odometry, lookup: Callable[[str, str], Array]
    ) -> tuple[Array, Array]:
        """The points in the sensor's frame, and T_odom_sensor.

        `lookup(target, source)` may raise LookupError.

        Clouds from a turning head or a second sensor, or already in the odometry's frame, move to that one
        frame.
        """
        if frame and frame == odometry.odom_frame and odometry.base_frame not in ("", frame):
            self._known, T_base_cloud = self.T_base_sensor, invert(odometry.pose)
        elif self._given is not None:
            T_base_cloud = self._given
        else:
            same = odometry.base_frame in ("", frame)
            T_base_cloud = np.eye(4) if same else lookup(odometry.base_frame, frame)
        if self._known is None:
            self._known = T_base_cloud
        if not np.array_equal(T_base_cloud, self._known):
            points = transform_points(invert(self._known) @ T_base_cloud, points)
        return points, odometry.pose @ self._known


def parse_mounting(text: str) -> Array:
    try:
        values = np.array(text.strip("[]() ").replace(",", " ").split(), dtype=np.float64)
    except ValueError:
        values = np.zeros(0)
    if len(values) not in (6, 7) or not np.isfinite(values).all():
        raise ValueError(f"mounting must be 'x y z roll pitch yaw' or 'x y z qx qy qz qw', not {text!r}")
    if len(values) == 7:
        return make_pose(rotation_from_quaternion(values[3:]), values[:3])
    if np.abs(values[3:]).max() > 2 * np.pi + 0.01:
        raise ValueError(f"mounting takes its angles in radians, and {text!r} looks like degrees")
    return make_pose(Rotation.from_euler("xyz", values[3:]).as_matrix(), values[:3])
