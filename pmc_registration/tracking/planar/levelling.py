"""Any sensor in a planar map, as a level 2D laser."""

import numpy as np

from ...geometry.poses import Array, flattened, invert, make_pose, transform_points
from ...odometry.scan import Scan
from ...registration import PLANAR, SPATIAL, laser_of, plane_of, without_misses
from .slices import Slicer

UPSIDE_DOWN = -0.9  # the cosine between the laser's way up and the odometry's, which may also be any other
TURNED_OVER = np.diag([1.0, -1, -1, 1])


class Leveller:
    """Gives any sensor's scans as a level laser that is the right way up would have them."""

    def __init__(self) -> None:
        self.T_level_sensor = np.eye(4)
        self._start: Array | None = None
        self._slicer: Slicer | None = None

    def levelled(self, scan: Scan) -> Scan:
        """It has no points until a scan shows what kind of sensor this is."""
        if self._start is None and self._slicer is None:
            self._recognise(scan)
        if self._slicer:
            scan, self.T_level_sensor = self._slicer.sliced(scan)
            return scan
        if self._start is None:
            return Scan(scan.points[:0], flattened(scan.pose), scan.stamp)
        pose = flattened(self._start @ scan.pose @ invert(self.T_level_sensor))
        return Scan(without_misses(transform_points(self.T_level_sensor, scan.points)), pose, scan.stamp)

    def _recognise(self, scan: Scan) -> None:
        if len(scan.points) < PLANAR.fewest_points:
            return
        if (plane := plane_of(scan.points)) is None:
            self._slicer = Slicer(scan) if len(scan.points) >= SPATIAL.fewest_points else None
            return
        if (scan.pose @ plane)[2, 2] < UPSIDE_DOWN:
            plane = plane @ TURNED_OVER
        place = laser_of(transform_points(plane.T, scan.points).astype(np.float32), np.zeros(3))
        T_sensor_level = plane @ make_pose(np.eye(3), place)
        self.T_level_sensor, self._start = invert(T_sensor_level), invert(scan.pose @ T_sensor_level)
