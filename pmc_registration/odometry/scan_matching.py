"""Checks each odometry step against the scans, so that submaps stay sharp however the odometry drifts."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..geometry.motions import Motion, twist
from ..geometry.poses import Array, extent, invert
from ..geometry.spaces import Space
from ..registration import Aligner, AnyCloud, Registration
from .drift import Drift

# A fit that explains less than this share of what recent ones did has probably caught on the wrong structure.
OVERLAP_DROP = 0.6
# Whatever the sensor, scans one keyframe apart share more than this.
LEAST_OVERLAP = 0.1
# Voxels and radians. A larger correction is beyond what ICP can be trusted to find from one start.
LARGEST_TRANSLATION, LARGEST_ROTATION = 2.0, 0.15
# One σ of a match that the rings of a single scan have pulled along, in units of how far they did.
RING_DOUBT = 3.0


@dataclass(frozen=True)
class Limits:
    basin: float
    """How many times the largest correction ICP finds, from all the headings that it starts at."""
    has_rings: bool
    most_contradicted: float | None
    """Probes that rays went through, for each that fits. Along a corridor a wrong step overlaps well."""
    trusts_agreement: bool
    """Whether a refused search that agrees with the odometry is more than chance."""
    searches: bool
    """Whether the translations around a large correction are tried. A laser's ICP has many starts."""


LIMITS = {
    Space.SE3: Limits(
        basin=1.0, has_rings=True, most_contradicted=None, trusts_agreement=True, searches=True
    ),
    Space.SE2: Limits(
        basin=2.5, has_rings=False, most_contradicted=0.25, trusts_agreement=False, searches=False
    ),
}


class StepMatcher:
    def __init__(self) -> None:
        self._drift = Drift()
        self._overlaps: deque[float] = deque(maxlen=9)

    def match(
        self, scan: Array, submap: AnyCloud, step: Array, stated: Array, voxel: float, is_single: bool
    ) -> tuple[Motion, bool]:
        """T_submap_scan, and whether the scans confirm it. If not, it is the odometry's, less its bias.

        `step` is the odometry's own, and `stated` the covariance that it claims for that. `is_single`:
        the submap is one scan.
        """
        expected = self._drift.expect(step, stated)
        aligner = Aligner.of(scan, submap, voxel, Clock())
        if aligner is None:
            return expected, False
        result, limits = aligner.refined(expected.pose), LIMITS[aligner.space]
        if extent(invert(expected.pose) @ result.transform)[0] > voxel:
            result = aligner.refined(
                _best_near(aligner, result.transform) if limits.searches else result.transform
            )
        matched = Motion.from_ros(result.transform, result.covariance)
        if is_single and not result.accepted and limits.has_rings:
            matched = keeping_the_rotation(expected, matched)
        weighed = weigh(expected, matched)
        self._overlaps.append(result.overlap)
        if not confirms(expected.pose, weighed.pose, aligner, result.overlap, self._overlaps):
            return expected, False
        if limits.most_contradicted and aligner.contradicted(result.transform) > limits.most_contradicted:
            return expected, False
        self._drift.learn(step, stated, matched)
        return weighed, True


def _best_near(aligner: Aligner, pose: Array) -> Array:
    """From far off, ICP may stop halfway or on the wrong wall. Then a translation nearby fits better."""
    near = (
        one for one in aligner.aliases(pose) if is_within_basin(pose, one, aligner.voxel_size, aligner.space)
    )
    return next(near, pose)


def keeping_the_rotation(expected: Motion, matched: Motion) -> Motion:
    """A sparse LiDAR's rings can pull ICP along the ground. Then the odometry's translation should count,
    but still ICP's rotation."""
    pull = np.append(RING_DOUBT * (matched.pose - weigh(expected, matched).pose)[:3, 3], np.zeros(3))
    return Motion(matched.pose, matched.covariance + np.outer(pull, pull))


def confirms(
    expected: Array, found: Array, aligner: Aligner, overlap: float, recent: Sequence[float]
) -> bool:
    """Whether a fit lies near where it was expected, and explains about as much as the recent ones."""
    fits = overlap > max(OVERLAP_DROP * float(np.median(recent)), LEAST_OVERLAP)
    return fits and is_within_basin(expected, found, aligner.voxel_size, aligner.space)


def is_second_witness(expected: Motion, search: Registration) -> bool:
    """Whether a search that knew nothing of the odometry came to its step, as after a gap in the scans."""
    space = Space.of(search.planar)
    is_sound = search.overlap >= LEAST_OVERLAP and search.reason.code != "inconsistent"
    agrees = is_within_basin(expected.pose, search.transform, search.voxel_size, space)
    return is_sound and agrees and LIMITS[space].trusts_agreement


def is_within_basin(expected: Array, found: Array, voxel: float, space: Space) -> bool:
    (length, angle), basin = extent(invert(expected) @ found), LIMITS[space].basin
    return length <= basin * LARGEST_TRANSLATION * voxel and angle <= basin * LARGEST_ROTATION


def weigh(expected: Motion, matched: Motion) -> Motion:
    """By their certainty, so that along a bare corridor the odometry stands. A clash is a wheel's slip."""
    if (matched @ expected.inverse()).closes():
        return expected.fused(matched)
    slip = twist(matched.pose @ invert(expected.pose))
    return Motion(expected.pose, expected.covariance + np.diag(slip**2)).fused(matched)
