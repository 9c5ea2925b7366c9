"""Follows a fix from scan to scan, by local alignment, and notices when a scan does not bear it out."""

from collections import deque
from dataclasses import replace

import numpy as np

from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert
from ..loop_closure.drift import Drift
from ..loop_closure.scan_matching import bears_out, weigh
from ..registration import Registration
from ..registration.clock import Clock
from ..registration.overlay import Overlay, describe, voxel_size_of
from ..registration.progress import refusal
from ..registration.verdict.reasons import Reason
from .maps import Map
from .misfit import excess, misfits_of
from .tracks import View

# Voxels and radians. Scans from within this of each other repeat each other's errors, so each is weighed
# against the last pose from outside it. That is taken to be no better, and no certainty builds up.
SAME_PLACE = 0.5, 0.02
# The excess over the recent misfit that is suspect. On a twin, the overlap hardly falls.
SUSPECT = 4.0
RECENT = 7  # places


class Follower:
    def __init__(self, site: Map, view: View, found: Registration, voxel: float, clock: Clock) -> None:
        self._site, self._voxel, self._found, self._drift = site, voxel, found, Drift()
        self._anchor, self._odometry = Motion.from_ros(found.transform, found.covariance), view.odometry
        self._overlaps: deque[float] = deque([found.overlap], RECENT)
        self._misfits: deque[float] = deque(maxlen=RECENT)
        with clock.paused() as free:
            if overlay := self._overlay(view, self.expected(view), free):
                self._misfits.append(misfits_of(overlay, [found.transform], view.odometry)[0].total)
                self._overlaps[0] = overlay.refined(found.transform).overlap

    def expected(self, view: View) -> Motion:
        """By the odometry alone."""
        blur = diagonal_covariance(SAME_PLACE[0] * self._voxel, SAME_PLACE[1]) / 4
        step = self._drift.expect(invert(self._odometry) @ view.odometry, blur)
        return self._anchor @ step

    def add(self, view: View, clock: Clock) -> Registration:
        """Accepted if the scan fits where the odometry puts it."""
        expected = self.expected(view)
        overlay = self._overlay(view, expected, clock)
        if overlay is None:
            return refusal("low_overlap" if voxel_size_of(view.scan) else "too_few_points", clock)
        result = overlay.refined(expected.pose)
        pose = weigh(expected, Motion.from_ros(result.transform, result.covariance))
        misfit = misfits_of(overlay, [pose.pose], view.odometry)[0].total
        doubt = ""
        if not bears_out(expected.pose, pose.pose, overlay.frames, result.overlap, self._overlaps):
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

    def _overlay(self, view: View, expected: Motion, clock: Clock) -> Overlay | None:
        with clock.paused() as free:
            self._site.cover(expected.pose[None, :2, 3])
            describe(self._site.area, self._voxel, free)
        return Overlay.of(view.scan, self._site.area, self._voxel, clock)

    def _has_left(self, before: Array, after: Array) -> bool:
        length, turn = extent(invert(before) @ after)
        return length > SAME_PLACE[0] * self._voxel or turn > SAME_PLACE[1]
