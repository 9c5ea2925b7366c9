"""Follows a fix from scan to scan, by local alignment, and notices when a scan does not bear it out."""

from collections import deque
from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert
from ..mapping.maps import Map
from ..odometry.drift import Drift
from ..odometry.scan_matching import bears_out, weigh
from ..registration import Registration
from ..registration.alignment import Aligner, describe, voxel_size_of
from ..registration.progress import refusal
from ..registration.verdict.reasons import Reason
from .cost import costs_of, excess
from .hypotheses import View

# Voxels and radians. Scans from within this of each other repeat each other's errors, so each is weighed
# against the last pose from outside it. That is taken to be no better, and no certainty builds up.
SAME_PLACE = 0.5, 0.02
# The excess over the recent misfit that is suspect. On a twin, the overlap hardly falls.
SUSPECT = 4.0
RECENT = 7  # places


class Tracker:
    def __init__(self, site: Map, view: View, found: Registration, voxel: float, clock: Clock) -> None:
        self._site, self._voxel, self._found, self._drift = site, voxel, found, Drift()
        self._anchor, self._odometry = Motion.from_ros(found.transform, found.covariance), view.odometry
        self._overlaps: deque[float] = deque([found.overlap], RECENT)
        self._misfits: deque[float] = deque(maxlen=RECENT)
        with clock.paused() as free:
            if aligner := self._aligner(view, self.expected(view), free):
                self._misfits.append(costs_of(aligner, [found.transform], view.odometry)[0].total)
                self._overlaps[0] = aligner.refined(found.transform).overlap

    def expected(self, view: View) -> Motion:
        """By the odometry alone."""
        blur = diagonal_covariance(SAME_PLACE[0] * self._voxel, SAME_PLACE[1]) / 4
        step = self._drift.expect(invert(self._odometry) @ view.odometry, blur)
        return self._anchor @ step

    def add(self, view: View, clock: Clock) -> Registration:
        """Accepted if the scan fits where the odometry puts it."""
        expected = self.expected(view)
        aligner = self._aligner(view, expected, clock)
        if aligner is None:
            return refusal("low_overlap" if voxel_size_of(view.scan) else "too_few_points", clock)
        result = aligner.refined(expected.pose)
        pose = weigh(expected, Motion.from_ros(result.transform, result.covariance))
        misfit = costs_of(aligner, [pose.pose], view.odometry)[0].total
        doubt = ""
        if not bears_out(expected.pose, pose.pose, aligner.frames, result.overlap, self._overlaps):
            doubt = "low_overlap"
        elif self._misfits and excess(misfit, float(np.median(self._misfits))) > SUSPECT:
            doubt = "inconsistent"
        elif self._has_left(self._anchor.pose, pose.pose) or self._has_left(self._odometry, view.odometry):
            self._anchor, self._odometry = pose, view.odometry
            self._overlaps.append(result.overlap)
            self._misfits.append(misfit)
        return replace(
            result,
            transform=pose.pose,
            covariance=pose.ros_covariance(),
            accepted=not doubt,
            reason=Reason.of(doubt),
            confidence=0.0 if doubt else self._found.confidence,
            times=clock.times(),
        )

    def _aligner(self, view: View, expected: Motion, clock: Clock) -> Aligner | None:
        with clock.paused() as free:
            self._site.cover(expected.pose[None, :2, 3])
            describe(self._site.area, self._voxel, free)
        return Aligner.of(view.scan, self._site.area, self._voxel, clock)

    def _has_left(self, before: Array, after: Array) -> bool:
        length, turn = extent(invert(before) @ after)
        return length > SAME_PLACE[0] * self._voxel or turn > SAME_PLACE[1]
