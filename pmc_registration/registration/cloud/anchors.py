"""What constrains a cloud along its weakest direction, whatever pattern the sensor drew.

Where a scan line turns a corner it spans a plane, whose normal seems to constrain the pose. Two scans along
a bare corridor have the very same lines, so they seem to fit, firmly, where the sensors coincide. Such
normals come from few points. Anchors are patches with more neighbours than any line has.
"""

from dataclasses import dataclass

import numpy as np

from ...geometry.points import sample_of
from ...geometry.poses import Array

CROWDED = 9  # points within two voxels; a bent line has up to 7
FACING = 0.5  # the cosine from which a patch constrains that direction
VOXELS = (1.0, 2.0, 4.0)  # a sparse sensor's lines join into surfaces only at the larger ones
PLENTY = 150  # anchors, from which no larger voxel is tried
SOLID = 0.95  # the share of crowded patches from which a cloud is not drawn in lines
MOST = 400  # anchors kept


@dataclass(frozen=True, eq=False)
class Anchors:
    direction: Array
    patches: np.ndarray
    has_lines: bool
    """Without any, there is nothing to feign a constraint."""


def is_drawn_in_lines(neighbours: np.ndarray) -> bool:
    return bool(np.mean(neighbours >= CROWDED) < SOLID)


def anchors_among(patches: np.ndarray, neighbours: np.ndarray, has_lines: bool) -> Anchors:
    crowded = patches.compress(neighbours >= CROWDED)
    normals = np.ascontiguousarray(crowded["normal"].T)
    direction = np.linalg.eigh(np.einsum("ik,jk->ij", normals, normals))[1][:, 0]
    facing = crowded.compress(np.abs(np.einsum("i,ik->k", direction, normals)) > FACING)
    return Anchors(direction.astype(float), sample_of(facing, MOST), has_lines)
