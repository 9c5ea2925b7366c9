"""The odometry's pose at each cloud's stamp."""

from bisect import bisect_left, bisect_right
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from ..geometry.covariance import covariance_between, in_axes, mapped
from ..geometry.poses import Array, interpolate, invert
from .messages import JUMP_BACK, frame_name, other_clock, pose_of, stamp_of
from .transform_tree import SAME_TIME

Item = TypeVar("Item")

# Seconds between two poses beyond which the path between them is anyone's guess.
LONGEST_GAP = 2.0
# Seconds by which a cloud may miss a pose and still take it as it is: stamps get rounded on their way.
NEAR_ENOUGH = 1e-3
# Poses kept for clouds that come late: 100 s of fast odometry.
HISTORY = 20_000
# A variance from which drivers mean "not measured". Larger ones would swamp the rest when summed.
UNMEASURED = 1e6
RESTART = "time jumped back, or the odometry changed its frames"
POSES = (
    "nav_msgs/msg/Odometry",
    "geometry_msgs/msg/PoseStamped",
    "geometry_msgs/msg/PoseWithCovarianceStamped",
)
PATHS = ("nav_msgs/msg/Path",)


@dataclass(frozen=True, eq=False)
class Odometry:
    stamp: float
    pose: Array
    """T_odom_base"""
    odom_frame: str = ""
    base_frame: str = ""
    """Empty where the source does not say: the pose is then the sensor's own, unless extrinsics are given."""
    covariance: Array | None = None
    """Of the pose. It tells of drift only by how it grows."""
    speed_covariance: Array | None = None
    """Of the twist, in the base's frame."""

    @classmethod
    def of(cls, message: Any) -> "Odometry":
        """From an Odometry or a stamped pose. ValueError for NaN, or a quaternion that is no rotation."""
        odom_frame = frame_name(message.header.frame_id)
        base_frame = frame_name(getattr(message, "child_frame_id", ""))
        covariance, of_speed = (_covariance_of(getattr(message, part, None)) for part in ("pose", "twist"))
        return cls(stamp_of(message), pose_of(message), odom_frame, base_frame, covariance, of_speed)

    @classmethod
    def along(cls, path: Any, after: float = -np.inf) -> list["Odometry"]:
        """From a nav_msgs/Path, which repeats what it had before: its last pose, and all since `after`.

        If its poses have no stamps of their own, the last has the path's.
        """
        poses, frame = path.poses, frame_name(path.header.frame_id)
        is_driven = len(poses) > 1 and stamp_of(poses[0]) != stamp_of(poses[-1])
        first = min(bisect_right(poses, after, key=stamp_of), len(poses) - 1) if is_driven else -1
        return [
            cls(stamp_of(pose) if is_driven else stamp_of(pose) or stamp_of(path), pose_of(pose), frame)
            for pose in poses[first:]
        ]

    def covariance_at(self, pose: Array) -> Array | None:
        """Of another pose that is fixed to the base, such as the sensor's."""
        if self.covariance is None:
            return None
        return covariance_between(np.eye(4), self.pose, invert(self.pose) @ pose, self.covariance)


def _covariance_of(part: Any) -> Array | None:
    """None where it is not filled in: zeros, or the -1 that stands for unknown."""
    matrix = np.reshape(np.asarray(getattr(part, "covariance", np.zeros(36)), np.float64), (6, 6))
    is_filled = np.isfinite(matrix).all() and matrix.diagonal().min() >= 0 and matrix.any()
    return matrix.clip(-UNMEASURED, UNMEASURED) if is_filled else None


def _summed_up(last: Odometry, odometry: Odometry) -> Array | None:
    """The covariance of the pose, as that of the speed makes it grow."""
    if odometry.speed_covariance is None:
        return None
    grown = mapped(in_axes(odometry.pose[:3, :3]) * (odometry.stamp - last.stamp), odometry.speed_covariance)
    carried = last.covariance_at(odometry.pose)
    return grown if carried is None else carried + grown


class OdometryPairer(Generic[Item]):
    """Holds each cloud until the odometry has passed its stamp, and interpolates the pose there."""

    def __init__(self, queue_size: int, history: int = HISTORY) -> None:
        self.unpaired = 0
        """Clouds given up for want of odometry."""
        self.restarts = 0
        """How often time has jumped back or the odometry's frames have changed. Each starts a session."""
        self._clouds: deque[tuple[Item, float]] = deque(maxlen=queue_size)
        self._poses: list[Odometry] = []
        self._history = history
        self._last_cloud = -np.inf
        self._last_covariance: Array | None = None

    @property
    def waiting(self) -> int:
        return len(self._clouds)

    @property
    def clock_fault(self) -> str:
        """What to say if the newest cloud and the newest pose lie far apart in time."""
        offset = self._last_cloud - self._poses[-1].stamp if self._poses else np.inf
        return other_clock("the clouds", offset, "the poses") if LONGEST_GAP < abs(offset) < np.inf else ""

    def add_cloud(self, cloud: Item, stamp: float) -> list[tuple[Item, Odometry]]:
        if stamp < self._last_cloud - JUMP_BACK:
            self._restart()
        self._last_cloud = stamp
        self.unpaired += len(self._clouds) == self._clouds.maxlen
        self._clouds.append((cloud, stamp))
        return self._ready()

    def add_odometry(self, odometry: Odometry) -> list[tuple[Item, Odometry]]:
        if self._poses:
            last = self._poses[-1]
            renamed = (last.odom_frame, last.base_frame) != (odometry.odom_frame, odometry.base_frame)
            if renamed or odometry.stamp < last.stamp - JUMP_BACK:
                self._restart()
        place, given = self._place(odometry.stamp), odometry.covariance
        # Wheel controllers send one fixed covariance for every pose, and a telling one for the speed.
        before = self._last_covariance
        is_fixed = given is None or (before is not None and (given == before).all())
        if place and is_fixed:
            odometry = replace(odometry, covariance=_summed_up(self._poses[place - 1], odometry))
        self._last_covariance = given
        self._poses.insert(place, odometry)
        if len(self._poses) > 2 * self._history:
            del self._poses[: self._history]
        return self._ready()

    def _ready(self) -> list[tuple[Item, Odometry]]:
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
            return replace(nearest, stamp=stamp, pose=pose, covariance=nearest.covariance_at(pose))
        return replace(nearest, stamp=stamp) if abs(nearest.stamp - stamp) <= NEAR_ENOUGH else None

    def _place(self, stamp: float) -> int:
        return bisect_left(self._poses, stamp, key=lambda odometry: odometry.stamp)

    def _restart(self) -> None:
        self.restarts += 1
        self.unpaired += len(self._clouds)
        self._clouds.clear()
        self._poses.clear()
        self._last_cloud = -np.inf
