"""What a 2D laser needs to be found in a map: levelling, and a better odometry than its wheels."""

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.poses import Array, flattened, invert, transform_points
from ..mapping.keyframes import Keyframes
from ..odometry.sensors import plane_of
from .hypotheses import View

UPSIDE_DOWN = -0.9  # the cosine between the laser's way up and the odometry's, which may also be any other
TURNED_OVER = np.diag([1.0, -1, -1, 1])
MOST_KEYFRAMES = 500


class Leveller:
    """Gives scans and poses as a level laser that is the right way up would have them."""

    def __init__(self) -> None:
        self.T_level_sensor = np.eye(4)
        self._start: Array | None = None

    def levelled(self, scan: Array, odometry: Array) -> tuple[Array, Array]:
        if self._start is None:
            if (plane := plane_of(scan)) is None:
                return scan, odometry
            if (odometry @ plane)[2, 2] < UPSIDE_DOWN:
                plane = plane @ TURNED_OVER
            self.T_level_sensor, self._start = plane.T, invert(odometry @ plane)
        pose = flattened(self._start @ odometry @ self.T_level_sensor.T)
        return transform_points(self.T_level_sensor, scan), pose


class Steadier:
    """Mends the odometry by scan matching, as rival poses are carried over many metres by it alone."""

    def __init__(self) -> None:
        self._keyframes, self._origin = Keyframes(LoopSettings()), np.eye(4)

    def steadied(self, view: View, time_budget: float | None) -> View:
        if len(self._keyframes.items) == MOST_KEYFRAMES:
            self._origin, self._keyframes = self._pose(view), Keyframes(LoopSettings())
        self._keyframes.add(view.scan.points, view.odometry, None, 0.0, time_budget)
        return View(view.scan, self._pose(view))

    def _pose(self, view: View) -> Array:
        chain = self._keyframes.chain
        if not len(chain):
            return self._origin
        return self._origin @ chain["matched"][-1] @ invert(chain["odometry"][-1]) @ view.odometry
