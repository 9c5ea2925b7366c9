"""Checks each odometry step against the scans, so that submaps stay sharp however the odometry drifts."""

from collections import deque

import numpy as np
from scipy.spatial import cKDTree

from ..registration.poses import Array, invert, make_pose, rotation_from_vector, transform_points
from .motions import extent

# Lengths below are in voxels, of which the sensor's reach spans this many.
VOXELS_IN_REACH = 40
# Points of the scan that are matched: more would be slower and, at this voxel, no more exact.
SAMPLE = 800
# Submap points that give one normal: enough to span two rings of a sparse sensor.
NEIGHBOURS = 10
# The residual at which a match loses its weight, round by round: first wide, to pull in a bad
# step.
KERNELS = (2.0, 1.0, 0.5, 0.3)
# Matches are made afresh once the scan has moved this far. With sound odometry, the first ones last.
STALE_MATCHES = 0.3
# A patch is a plane if its variance across is under this share of its second largest, and that is over the
# same share of its largest. The second test leaves out single rings, which would pull each scan onto the one
# before.
FLATNESS = 0.15
# A direction of motion that fewer points than this constrain stays as the odometry has it, as along a
# corridor.
LEAST_CONSTRAINT = 5.0
# A fit that explains less than this share of what recent ones did has probably caught on the wrong structure.
OVERLAP_DROP = 0.7
# Whatever the sensor, scans one keyframe apart share more than this.
LEAST_OVERLAP = 0.15
# Voxels and radians. A larger correction is beyond what the first round can be trusted to find.
LARGEST_SHIFT, LARGEST_TURN = 3.0, 0.1


class StepMatcher:
    def __init__(self) -> None:
        self._overlaps: deque[float] = deque(maxlen=9)

    def match(self, scan: Array, submap: Array, guess: Array, voxel: float) -> Array | None:
        """T_submap_scan near `guess`, or None where the scans do not bear that out."""
        pose, overlap = align(scan[:: len(scan) // SAMPLE + 1], submap, guess, voxel)
        self._overlaps.append(overlap)
        shift, turn = extent(invert(guess) @ pose)
        fits = overlap > max(OVERLAP_DROP * float(np.median(self._overlaps)), LEAST_OVERLAP)
        return pose if fits and shift < LARGEST_SHIFT * voxel and turn < LARGEST_TURN else None


def align(source: Array, target: Array, pose: Array, voxel: float) -> tuple[Array, float]:
    """Point-to-plane ICP that leaves weak directions alone.

    Returns the pose, and the share of `source` it fits.
    """
    tree = cKDTree(target, balanced_tree=False, compact_nodes=False)
    matched_at = np.full_like(source, np.inf)
    for kernel in KERNELS:
        moved = transform_points(pose, source)
        if np.median(np.linalg.norm(moved - matched_at, axis=1)) > STALE_MATCHES * voxel:
            matched_at, (gaps, rows) = moved, tree.query(moved, min(NEIGHBOURS, len(target)))
            centres, normals, planar = fit_planes(target[rows])
        used = planar & (gaps[:, 0] < (1 + 2 * kernel) * voxel)
        for _ in range(2):
            pose = _improve(pose, source[used], centres[used], normals[used], kernel * voxel, voxel)
    return pose, float(np.mean(gaps[:, 0] < voxel))


def fit_planes(patches: Array) -> tuple[Array, Array, np.ndarray]:
    """For (N, K, 3) patches: their centres, their normals, and whether they are planes."""
    centres = patches.mean(axis=1)
    offsets = patches - centres[:, None]
    variances, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    planar = (variances[:, 0] < FLATNESS * variances[:, 1]) & (variances[:, 1] > FLATNESS * variances[:, 2])
    return centres, axes[:, :, 0], planar


def _improve(
    pose: Array, points: Array, centres: Array, normals: Array, kernel: float, voxel: float
) -> Array:
    """One Gauss-Newton step in the scan's frame.

    Turns count by how far they move a point at half the reach.
    """
    lever = VOXELS_IN_REACH * voxel / 2
    residuals = ((transform_points(pose, points) - centres) * normals).sum(axis=1)
    facing = normals @ pose[:3, :3]
    jacobian = np.hstack([facing, np.cross(points, facing) / lever])
    weighted = jacobian.T / (1 + (residuals / kernel) ** 2) ** 2
    strengths, directions = np.linalg.eigh(weighted @ jacobian)
    firm = strengths > LEAST_CONSTRAINT
    change = -directions[:, firm] @ (directions[:, firm].T @ (weighted @ residuals) / strengths[firm])
    return pose @ make_pose(rotation_from_vector(change[3:] / lever), change[:3])
