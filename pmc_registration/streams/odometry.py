"""The odometry's pose at each cloud's stamp."""

from bisect import bisect_left
from collections import deque
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np

from ..geometry.poses import Array, interpolate
from .messages import JUMP_BACK, frame_name, pose_of, stamp_of
from .transform_tree import SAME_TIME

Cloud = TypeVar("Cloud")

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
        return cls(stamp_of(message), pose_of(message), *map(frame_name, frames))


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
