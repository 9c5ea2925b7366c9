"""One scan of a recorded run."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from ...geometry.cloud import Cloud
from ...geometry.poses import Array
from ...odometry.lidar_odometry import LidarOdometry
from ...odometry.scan import Scan
from ..terminal import note


@dataclass(frozen=True, eq=False)
class Recorded:
    """A `Scan` whose file is read only when it is needed."""

    read: Callable[[], Cloud]
    pose: Array
    stamp: float
    covariance: Array | None = None
    session: int = 0
    gravity: Array | None = None

    @classmethod
    def of(cls, scan: Scan) -> "Recorded":
        read = partial(Cloud, scan.points, times=scan.times, intensity=scan.intensity)
        return cls(read, scan.pose, scan.stamp, scan.covariance, scan.session, scan.gravity)

    def scan(self) -> Scan:
        cloud = self.read()
        return Scan(
            cloud.points,
            self.pose,
            self.stamp,
            self.covariance,
            cloud.times,
            self.session,
            self.gravity,
            cloud.intensity,
        )


def own_odometry(lack: str) -> LidarOdometry:
    try:
        odometry = LidarOdometry()
    except ValueError as error:
        raise ValueError(f"{lack}; or else {error}") from None
    note("no odometry is given, so KISS-ICP takes it from the scans")
    return odometry
