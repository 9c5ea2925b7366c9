"""One scan of a recorded run."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...geometry.poses import Array
from ...odometry.lidar_odometry import LidarOdometry
from ..terminal import note


@dataclass(frozen=True, eq=False)
class Scan:
    read: Callable[[], Array]
    """Gives the points, with their times as notes."""
    pose: Array
    stamp: float
    session: int = 0
    covariance: Array | None = None

    @classmethod
    def holding(cls, points: Array, *fields: Any) -> "Scan":
        return cls(lambda: points, *fields)


def own_odometry(lack: str) -> LidarOdometry:
    try:
        odometry = LidarOdometry()
    except ValueError as error:
        raise ValueError(f"{lack}; or else {error}") from None
    note("no odometry is given, so KISS-ICP takes it from the scans")
    return odometry
