"""Aligns a tracked scan in a 3D map, and notices when it contradicts the fix."""

import math
from collections.abc import Sequence

import numpy as np

from ..clock import Clock
from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from ..geometry.spaces import Space
from ..mapping.maps import Map
from ..odometry.scan_matching import confirms, is_within_basin, weigh
from ..registration import Aligner, describe, voxel_size_of
from .cost import costs_of, excess
from .decision import CONTRADICTED
from .hypotheses import View
from .tracker import Match

SAME_PLACE = 0.5, 0.02  # voxels and radians
# The excess over the recent cost that is suspect. At an alias, the overlap hardly falls.
SUSPECT = 4.0
SUDDEN = 1.3  # likewise over that of the last two places


class CloudMatcher:
    first_audit = math.inf  # a search takes seconds

    def __init__(self, the_map: Map, voxel: float) -> None:
        self._map, self._voxel = the_map, voxel
        self._last: View | None = None
        self.same_place = SAME_PLACE[0] * voxel, SAME_PLACE[1]

    def match(self, view: View, expected: Motion, recent: Sequence[Match], clock: Clock) -> Match:
        """It is doubted unless the scan fits where the odometry puts it, about as well as the recent ones."""
        with clock.paused() as unlimited:
            self._map.cover(expected.pose[None, :2, 3])
            describe(self._map.area, self._voxel, unlimited)
        if (aligner := Aligner.of(view.scan, self._map.area, self._voxel, clock)) is None:
            return Match(expected, doubt="low_overlap" if voxel_size_of(view.scan) else "")
        icp = aligner.refined(expected.pose)
        pose = weigh(expected, measured := Motion.from_ros(icp.transform, icp.covariance))
        cost, doubt = costs_of(aligner, [pose.pose], view.odometry)[0].total, ""
        overlaps = [one.overlap for one in recent] or [icp.overlap]
        if not confirms(expected.pose, pose.pose, aligner, icp.overlap, overlaps):
            doubt = "low_overlap"
        elif recent:
            doubt = self._doubt(view, cost, recent, clock)
        self._last = view
        return Match(expected if doubt else pose, lambda: measured, icp.overlap, icp.rmse, cost, doubt)

    def _doubt(self, view: View, cost: float, recent: Sequence[Match], clock: Clock) -> str:
        """What has changed since the map was made raises the cost, and so does another place that looks
        alike. But only there does the scan contradict the last one too."""
        costs = [one.cost for one in recent]
        before = max(costs[-2:])
        if excess(cost, before) >= SUDDEN:
            in_last = self._cost_in_last_scan(view, clock)
            if in_last > max(CONTRADICTED, cost / 2):
                return "prior_mismatch"
            if in_last > (cost - before) / 2:
                return "inconsistent"
        return "inconsistent" if excess(cost, float(np.median(costs))) > SUSPECT else ""

    def _cost_in_last_scan(self, view: View, clock: Clock) -> float:
        last = self._last
        if last is None or (aligner := Aligner.of(view.scan, last.scan, self._voxel, clock)) is None:
            return 0.0
        step = aligner.aligned(invert(last.odometry) @ view.odometry)
        return costs_of(aligner, step, view.odometry)[0].total

    def has_jumped(self, before: Array, after: Array) -> bool:
        return not is_within_basin(before, after, self._voxel, Space.SE3)
