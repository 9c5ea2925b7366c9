"""Sensors that run freely scan at different times, and the robot moves in between."""

from collections import deque
from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import pose_from_twist, twist
from ..geometry.poses import Array, extent, invert, transform_points
from ..odometry.scan import Scan
from ..registration import PreparedCloud, Registration, prepare, register

AT_ONCE = 0.001  # seconds
LONGEST_STEP = 1.5  # seconds since the last pair, beyond which its motion says nothing of the present
BRISK = 2.0, 0.3  # metres and radians a second (one σ), where the motion is not known
STEADY = 0.02, 0.005  # metres and radians by which the last two steps may disagree about the lag
NOTICED = 0.003  # seconds, on average, that are left uncorrected


class Timing:
    def __init__(self) -> None:
        self.has_corrected = False
        self._last: tuple[PreparedCloud, Scan, bool] | None = None
        self._velocity: Array | None = None
        self._lags: deque[float] = deque(maxlen=32)

    def shift(
        self, target: PreparedCloud, scan: Scan, has_pose: bool, lag: float, clock: Clock
    ) -> Array | None:
        """The pose of the target's sensor `lag` seconds after its scan. None unless its motion is steady."""
        last, self._last = self._last, (target, scan, has_pose)
        before, self._velocity = self._velocity, None
        self._lags.append(lag)
        if abs(lag) < AT_ONCE:
            return np.eye(4)
        if last and 0 < (seconds := scan.stamp - last[1].stamp) < LONGEST_STEP:
            if has_pose and last[2]:
                self._velocity = twist(invert(last[1].pose) @ scan.pose) / seconds
            elif (found := register(target, last[0], attempts=1, time_budget=clock.budget(1 / 4))).accepted:
                self._velocity = twist(found.transform) / seconds
        if self._velocity is None or before is None:
            return None
        if np.greater(extent(pose_from_twist(lag * (self._velocity - before))), STEADY).any():
            return None
        self.has_corrected = True
        return pose_from_twist(lag * self._velocity)

    @staticmethod
    def moved(target: PreparedCloud, shift: Array | None) -> PreparedCloud:
        """As its sensor would have seen it from there."""
        if shift is None or np.array_equal(shift, np.eye(4)):
            return target
        return prepare(transform_points(invert(shift), target.points))

    def widened(self, result: Registration) -> Registration:
        """Lags that differ from pair to pair show in the scatter of the pairs. A steady one does not."""
        lag = 0.0 if self.has_corrected else abs(float(np.mean(self._lags or [0.0])))
        warning = (
            f"The stamps differ by {1e3 * lag:.0f} ms on average where the robot's motion is not known, so σ "
            "is widened. Give the odometry, or synchronise the sensors."
        )
        return replace(
            result,
            covariance=result.covariance + diagonal_covariance(BRISK[0] * lag, BRISK[1] * lag),
            warnings=result.warnings + (warning,) * (lag > NOTICED),
        )
