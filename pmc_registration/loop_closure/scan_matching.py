"""Checks each odometry step against the scans, so that submaps stay sharp however the odometry drifts."""

from collections import deque

import numpy as np

from ..geometry.covariance import diagonal_covariance, error_vector
from ..geometry.poses import Array, extent, invert, make_pose, rotation_from_vector
from ..registration.pipeline import align_locally

# A fit that explains less than this share of what recent ones did has probably caught on the wrong structure.
OVERLAP_DROP = 0.6
# Whatever the sensor, scans one keyframe apart share more than this.
LEAST_OVERLAP = 0.1
# Voxels and radians. A larger correction is beyond what ICP can be trusted to find.
LARGEST_SHIFT, LARGEST_TURN = 2.0, 0.1
# One σ of an odometry step, likewise. It is loose: the step counts only where the scans say next to nothing.
STEP_SHIFT, STEP_TURN = 0.3, 0.02


class StepMatcher:
    def __init__(self) -> None:
        self._overlaps: deque[float] = deque(maxlen=9)

    def match(self, scan: Array, submap: Array, guess: Array, voxel: float) -> Array | None:
        """T_submap_scan near `guess`, or None where the scans do not bear that out."""
        matched, overlap, covariance = align_locally(scan, submap, guess, voxel)
        pose = _weighed(guess, matched, covariance, voxel)
        self._overlaps.append(overlap)
        shift, turn = extent(invert(guess) @ pose)
        fits = overlap > max(OVERLAP_DROP * float(np.median(self._overlaps)), LEAST_OVERLAP)
        return pose if fits and shift < LARGEST_SHIFT * voxel and turn < LARGEST_TURN else None


def _weighed(guess: Array, matched: Array, covariance: Array, voxel: float) -> Array:
    """Between the two by their certainty, so that along a bare corridor the odometry stands."""
    prior = diagonal_covariance(STEP_SHIFT * voxel, STEP_TURN)
    change = prior @ np.linalg.solve(prior + covariance, error_vector(guess, matched))
    return make_pose(rotation_from_vector(change[3:]) @ guess[:3, :3], guess[:3, 3] + change[:3])
