"""Checks each odometry step against the scans, so that submaps stay sharp however the odometry drifts."""

from collections import deque

import numpy as np

from ..registration.local import align_locally
from ..registration.poses import Array, invert
from .motions import extent

# Voxels of a submap in one of the matcher's: coarser pulls in a worse step, and is quicker.
COARSENESS = 1.5
# A fit that explains less than this share of what recent ones did has probably caught on the wrong structure.
OVERLAP_DROP = 0.6
# Whatever the sensor, scans one keyframe apart share more than this.
LEAST_OVERLAP = 0.1
# Voxels and radians. A larger correction is beyond what ICP can be trusted to find.
LARGEST_SHIFT, LARGEST_TURN = 3.0, 0.1


class StepMatcher:
    def __init__(self) -> None:
        self._overlaps: deque[float] = deque(maxlen=9)

    def match(self, scan: Array, submap: Array, guess: Array, voxel: float) -> Array | None:
        """T_submap_scan near `guess`, or None where the scans do not bear that out."""
        pose, overlap = align_locally(scan, submap, guess, COARSENESS * voxel)
        self._overlaps.append(overlap)
        shift, turn = extent(invert(guess) @ pose)
        fits = overlap > max(OVERLAP_DROP * float(np.median(self._overlaps)), LEAST_OVERLAP)
        return pose if fits and shift < LARGEST_SHIFT * voxel and turn < LARGEST_TURN else None
