"""Tracks a fix from scan to scan, by local alignment, and notices when a scan contradicts it."""

from collections import deque
from dataclasses import dataclass, replace

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert
from ..mapping.maps import Map
from ..odometry.drift import Drift
from ..odometry.scan_matching import confirms, weigh
from ..registration import Aligner, Reason, Registration, describe
from .cost import costs_of, excess
from .hypotheses import View

# Voxels and radians. Scans from within this of each other repeat each other's errors, so each is weighed
# against the last pose from outside it. That is taken to be no better, and no certainty builds up.
SAME_PLACE = 0.5, 0.02
# The excess over the recent cost that is suspect. At an alias, the overlap hardly falls.
SUSPECT = 4.0
RECENT = 7  # places


@dataclass(frozen=True, eq=False)
class Aligned:
    view: View
    expected: Motion
    aligner: Aligner
    icp: Registration


@dataclass(frozen=True, eq=False)
class Weighed:
    pose: Motion
    """Between the odometry's and ICP's, by their certainty."""
    cost: float


class Tracker:
    def __init__(self, the_map: Map, view: View, found: Registration, voxel: float, clock: Clock) -> None:
        self._map, self._voxel, self._found, self._drift = the_map, voxel, found, Drift()
        self._anchor, self._odometry = Motion.from_ros(found.transform, found.covariance), view.odometry
        self._overlaps: deque[float] = deque([found.overlap], RECENT)
        self._costs: deque[float] = deque(maxlen=RECENT)
        with clock.paused() as unlimited:
            if aligner := self._aligner(view, self.predict(view), unlimited):
                self._costs.append(costs_of(aligner, [found.transform], view.odometry)[0].total)
                self._overlaps[0] = aligner.refined(found.transform).overlap

    def predict(self, view: View) -> Motion:
        """By the odometry alone."""
        blur = diagonal_covariance(SAME_PLACE[0] * self._voxel, SAME_PLACE[1]) / 4
        return self._anchor @ self._drift.expect(invert(self._odometry) @ view.odometry, blur)

    def align(self, view: View, expected: Motion, clock: Clock) -> Aligned | None:
        """None if the scan, or the map around it, has too few points."""
        aligner = self._aligner(view, expected, clock)
        return Aligned(view, expected, aligner, aligner.refined(expected.pose)) if aligner else None

    def weigh(self, aligned: Aligned) -> Weighed:
        pose = weigh(aligned.expected, Motion.from_ros(aligned.icp.transform, aligned.icp.covariance))
        return Weighed(pose, costs_of(aligned.aligner, [pose.pose], aligned.view.odometry)[0].total)

    def decide(self, aligned: Aligned, weighed: Weighed) -> Registration:
        """Accepted if the scan fits where the odometry puts it, about as well as the recent ones did."""
        icp, odometry, pose, doubt = aligned.icp, aligned.view.odometry, weighed.pose, ""
        if not confirms(aligned.expected.pose, pose.pose, aligned.aligner, icp.overlap, self._overlaps):
            doubt = "low_overlap"
        elif self._costs and excess(weighed.cost, float(np.median(self._costs))) > SUSPECT:
            doubt = "inconsistent"
        elif self._has_left(self._anchor.pose, pose.pose) or self._has_left(self._odometry, odometry):
            self._anchor, self._odometry = pose, odometry
            self._overlaps.append(icp.overlap)
            self._costs.append(weighed.cost)
        return replace(
            icp,
            transform=pose.pose,
            covariance=pose.ros_covariance(),
            accepted=not doubt,
            reason=Reason.of(doubt),
            confidence=0.0 if doubt else self._found.confidence,
        )

    def _aligner(self, view: View, expected: Motion, clock: Clock) -> Aligner | None:
        with clock.paused() as unlimited:
            self._map.cover(expected.pose[None, :2, 3])
            describe(self._map.area, self._voxel, unlimited)
        return Aligner.of(view.scan, self._map.area, self._voxel, clock)

    def _has_left(self, before: Array, after: Array) -> bool:
        length, angle = extent(invert(before) @ after)
        return length > SAME_PLACE[0] * self._voxel or angle > SAME_PLACE[1]
