"""What a 2D laser needs to be found in a map: levelling, and a better odometry than its wheels."""

from dataclasses import replace

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.poses import Array, flattened, invert, transform_points
from ..geometry.spaces import Space
from ..mapping.keyframes import Keyframes
from ..odometry.scan import Scan
from ..registration import SPATIAL, Registration, plane_of
from .hypotheses import View
from .results import for_source
from .slices import Slicer

UPSIDE_DOWN = -0.9  # the cosine between the laser's way up and the odometry's, which may also be any other
TURNED_OVER = np.diag([1.0, -1, -1, 1])
MOST_KEYFRAMES = 500


class Leveller:
    """In a planar map, gives any sensor's scans as a level laser that is the right way up would have them."""

    def __init__(self, space: Space) -> None:
        self._space, self._T_level_sensor = space, np.eye(4)
        self._start: Array | None = None
        self._slicer: Slicer | None = None

    def levelled(self, scan: Scan) -> Scan:
        if self._start is None and self._slicer is None and self._space.is_planar:
            is_lidar = len(scan.points) >= SPATIAL.fewest_points and plane_of(scan.points) is None
            self._slicer = Slicer(scan) if is_lidar else None
        if self._slicer:
            scan, self._T_level_sensor = self._slicer.sliced(scan)
            return scan
        if self._start is None:
            if not self._space.is_planar or (plane := plane_of(scan.points)) is None:
                return scan
            if (scan.pose @ plane)[2, 2] < UPSIDE_DOWN:
                plane = plane @ TURNED_OVER
            self._T_level_sensor, self._start = plane.T, invert(scan.pose @ plane)
        pose = flattened(self._start @ scan.pose @ self._T_level_sensor.T)
        return replace(scan, points=transform_points(self._T_level_sensor, scan.points), pose=pose)

    def for_the_sensor(self, result: Registration) -> Registration:
        return for_source(result, self._T_level_sensor) if result.planar else result


class Steadier:
    """Mends the odometry by scan matching, as it alone propagates the hypotheses over many metres."""

    def __init__(self) -> None:
        self._keyframes, self._origin = Keyframes(LoopSettings()), np.eye(4)

    def steadied(self, view: View, time_budget: float | None) -> View:
        if len(self._keyframes.items) == MOST_KEYFRAMES:
            self._origin, self._keyframes = self._pose(view), Keyframes(LoopSettings())
        self._keyframes.add(Scan(view.scan.points, view.odometry, 0.0), time_budget)
        return View(view.scan, self._pose(view))

    def _pose(self, view: View) -> Array:
        chain = self._keyframes.chain
        if not len(chain):
            return self._origin
        return self._origin @ chain["matched"][-1] @ invert(chain["odometry"][-1]) @ view.odometry
