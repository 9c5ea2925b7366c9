"""Odometry from the scans alone, by KISS-ICP (Vizzo et al.), which is an optional extra."""

from typing import Any

import numpy as np

from ..geometry.points import finite_points, typical_range
from ..geometry.poses import Array, extent
from ..registration import SPATIAL, register

INSTALL = "pip install 'pmc_registration[odometry]'"
# Voxels across the sensor's typical range. KISS-ICP's default is a car's.
VOXELS_IN_RANGE = 20
# Voxels: the range that it uses, and the motion that it allows for before it has seen any, as by default.
RANGE, FIRST_MOTION = 100, 2.0


class LidarOdometry:
    def __init__(self) -> None:
        try:
            from kiss_icp.kiss_icp import KissICP
        except ImportError as error:
            raise ValueError(f"odometry from the scans needs kiss-icp ({error}): {INSTALL}") from None
        self._make = KissICP
        self._icp: Any = None
        self._before: Array | None = None
        """The last scan, if the next may lie too far from it for ICP."""

    def add(self, scan: Array) -> Array:
        """The sensor's pose in its frame at the first scan."""
        points = finite_points(scan[:, :3].T, keep_origin=False).astype(np.float64)
        if len(points) >= SPATIAL.fewest_points:
            is_first = self._icp is None
            icp = self._icp = self._icp or self._make(_config(points))
            # It expects the last motion again, and none at first. That serves only where scans come close.
            if self._before is not None:
                motion = register(points, self._before, attempts=1, time_budget=None)
                icp.last_delta = motion.transform if motion.accepted else icp.last_delta
            icp.register_frame(points, np.zeros(0))
            is_fast = extent(icp.last_delta)[0] > icp.config.mapping.voxel_size
            self._before = points if is_first or is_fast else None
        return np.eye(4) if self._icp is None else self._icp.last_pose.copy()


def _config(points: Array) -> Any:
    from kiss_icp.config import KISSConfig

    voxel = typical_range(points) / VOXELS_IN_RANGE
    return KISSConfig(
        data={"max_range": RANGE * voxel, "deskew": False},
        mapping={"voxel_size": voxel},
        adaptive_threshold={"initial_threshold": max(FIRST_MOTION * voxel, 1.0)},
    )
