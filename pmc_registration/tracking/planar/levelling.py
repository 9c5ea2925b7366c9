"""Any sensor in a planar map, as a level 2D laser."""

import numpy as np

from ...clock import Clock
from ...geometry.poses import IDENTITY, Array, flattened, invert, make_pose, transform_points
from ...mapping.field import Field
from ...odometry.scan import Scan
from ...registration import PLANAR, SPATIAL, laser_of, plane_of, without_misses
from .cost import FEWEST, excess
from .ranking import SPREAD, Ranking
from .slices import Slicer

UPSIDE_DOWN = -0.9  # the cosine between the laser's way up and the odometry's, which may also be any other
ARC = 0.01  # of the greatest squared range. With many returns there, a driver may have sent its misses so
ONES = np.ones(3)
TURNED_OVER = np.diag([1.0, -1, -1, 1])


class Leveller:
    """Gives any sensor's scans as a level laser that is the right way up would have them."""

    def __init__(self, field: Field) -> None:
        self._field, self._unfixed = field, 0
        self._evidence = np.zeros(1)
        self.T_level_sensor = IDENTITY
        self._start: Array | None = None
        self._slicer: Slicer | None = None

    @property
    def slices(self) -> bool:
        return self._slicer is not None

    def levelled(self, scan: Scan, has_fix: bool) -> Scan:
        """It has no points until a scan shows what kind of sensor this is."""
        if self._start is None and self._slicer is None:
            self._recognise(scan)
        if self._slicer:
            self._unfixed += not has_fix
            chooses = not has_fix and self._unfixed.bit_count() == 1  # ever more seldom
            scan, self.T_level_sensor = self._slicer.sliced(scan, self._likest if chooses else None)
            return scan
        if self._start is None:
            return Scan(scan.points[:0], flattened(scan.pose), scan.stamp)
        points, pose = scan.points, self._start @ scan.pose
        if self.T_level_sensor is not IDENTITY:
            points, pose = transform_points(self.T_level_sensor, points), pose @ invert(self.T_level_sensor)
        squares = np.square(points) @ ONES
        has_arc = np.count_nonzero(squares > (1 - ARC) * squares.max(initial=0)) >= FEWEST
        return Scan(without_misses(points) if has_arc else points, flattened(pose), scan.stamp)

    def _likest(self, slices: list[Array]) -> int:
        """That whose best pose has stood out most so far. One of the wrong height fits many about as well."""

        def evidence(points: Array) -> float:
            ranking = Ranking.searched(self._field, self._field.beams(points), Clock())
            if not ranking.is_plausible:
                return -1.0
            others, least = ranking.costs[ranking.distinct()[1:], 1], ranking.costs[0, 1]
            usual = np.median(others) if len(others) else least + SPREAD * len(ranking.beams)
            return float(excess(usual, least) - least / len(ranking.beams) / SPREAD)

        self._evidence = self._evidence + list(map(evidence, slices))
        return int(self._evidence.argmax())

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
        self._start = invert(scan.pose @ T_sensor_level)
        if not np.array_equal(T_sensor_level, IDENTITY):
            self.T_level_sensor = invert(T_sensor_level)
