"""Checks each odometry step against the scans, so that submaps stay sharp however the odometry drifts."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ..clock import Clock
from ..geometry.motions import Motion, twist
from ..geometry.poses import Array, extent, invert
from ..registration.alignment import Aligner
from ..registration.cloud.prepared import PreparedCloud
from ..registration.frames import Frames
from ..registration.result import Registration
from .drift import Drift

# A fit that explains less than this share of what recent ones did has probably caught on the wrong structure.
OVERLAP_DROP = 0.6
# Whatever the sensor, scans one keyframe apart share more than this.
LEAST_OVERLAP = 0.1
# Pieces of wall that rays went through, for each that fits. Along a corridor a wrong step overlaps well.
CONTRADICTED = 0.25
# Voxels and radians. A larger correction is beyond what ICP can be trusted to find.
LARGEST_SHIFT, LARGEST_TURN = 2.0, 0.15
# How many times as far it reaches in a plane, where it starts from several headings.
PLANAR_SLACK = 2.5
# One σ of a match that the lines of a single scan have drawn off, in units of how far it slid.
SLIDE_DOUBT = 3.0


class StepMatcher:
    def __init__(self) -> None:
        self._drift = Drift()
        self._overlaps: deque[float] = deque(maxlen=9)

    def match(
        self,
        scan: Array,
        submap: Array | PreparedCloud,
        step: Array,
        stated: Array,
        voxel: float,
        is_single: bool,
    ) -> tuple[Motion, bool]:
        """T_submap_scan, and whether the scans bear it out. If not, it is the odometry's, less its bias.

        `step` is the odometry's own, and `stated` the covariance that it claims for that. `is_single`:
        the submap is one scan.
        """
        expected = self._drift.expect(step, stated)
        aligner = Aligner.of(scan, submap, voxel, Clock())
        if aligner is None:
            return expected, False
        result = aligner.refined(expected.pose)
        matched = Motion.from_ros(result.transform, result.covariance)
        if is_single and not result.accepted and not result.planar:
            matched = keeping_the_rotation(expected, matched)
        weighed = weigh(expected, matched)
        self._overlaps.append(result.overlap)
        if not bears_out(expected.pose, weighed.pose, aligner.frames, result.overlap, self._overlaps):
            return expected, False
        if result.planar and aligner.contradicted(result.transform) > CONTRADICTED:
            return expected, False
        self._drift.learn(step, stated, matched)
        return weighed, True


def keeping_the_rotation(expected: Motion, matched: Motion) -> Motion:
    """A free direction is partly a turn, so taking a slide back along it would spoil a heading that was
    right. This lets the position go back alone."""
    slide = np.append(SLIDE_DOUBT * (matched.pose - weigh(expected, matched).pose)[:3, 3], np.zeros(3))
    return Motion(matched.pose, matched.covariance + np.outer(slide, slide))


def bears_out(expected: Array, found: Array, frames: Frames, overlap: float, recent: Sequence[float]) -> bool:
    """Whether a fit lies near where it was expected, and explains about as much as the recent ones."""
    fits = overlap > max(OVERLAP_DROP * float(np.median(recent)), LEAST_OVERLAP)
    return fits and is_within_pull(expected, found, frames.voxel_size, frames.is_planar)


def is_second_witness(expected: Motion, search: Registration) -> bool:
    """Whether a search that knew nothing of the odometry came to its step, as after a gap in the scans.

    In a plane, too little is needed for that to happen by chance.
    """
    if search.planar or search.overlap < LEAST_OVERLAP or search.reason.code == "inconsistent":
        return False
    return is_within_pull(expected.pose, search.transform, search.voxel_size, is_planar=False)


def is_within_pull(expected: Array, found: Array, voxel: float, is_planar: bool) -> bool:
    (shift, turn), slack = extent(invert(expected) @ found), PLANAR_SLACK if is_planar else 1
    return shift <= slack * LARGEST_SHIFT * voxel and turn <= slack * LARGEST_TURN


def weigh(expected: Motion, matched: Motion) -> Motion:
    """By their certainty, so that along a bare corridor the odometry stands. A clash is a wheel's slip."""
    if (matched @ expected.inverse()).closes():
        return expected.fused(matched)
    slip = twist(matched.pose @ invert(expected.pose))
    return Motion(expected.pose, expected.covariance + np.diag(slip**2)).fused(matched)
