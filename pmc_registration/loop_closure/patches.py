"""Flat patches of a downsampled submap, and whether they pin a pose down."""

import numpy as np
from scipy.spatial import cKDTree

from ..registration.poses import Array

# Points in one patch: enough to span two rings of a sparse sensor.
NEIGHBOURS = 12
# Patches that are looked at to judge a submap.
PROBES = 1000
# Ratios of a patch's variances. It is flat if thinner than the first, and no single ring if wider than the
# second.
THIN, WIDE = 0.25, 0.15
# The cosine from which a patch faces a direction, and so holds a slide along it.
FACING = 0.5
# The share of the patches that must face the freest direction. Bare tunnels have a fifth of it, streets four
# times.
LEAST_HOLD = 0.01


def patches_at(places: Array, points: Array) -> Array:
    """(N, K, 3): the points around each place."""
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    return points[tree.query(places, min(NEIGHBOURS, len(points)))[1].reshape(len(places), -1)]


def fit_planes(patches: Array) -> tuple[Array, Array, np.ndarray]:
    """The centres and normals of (N, K, 3) patches, and which of them are flat."""
    centres = patches.mean(axis=1)
    offsets = patches - centres[:, None]
    variances, axes = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)
    flat = (variances[:, 0] < THIN * variances[:, 1]) & (variances[:, 1] > WIDE * variances[:, 2])
    return centres, axes[:, :, 0], flat


def can_slide(points: Array, radius: float) -> bool:
    """Whether, within `radius` of the origin, there is a direction that hardly any surface faces.

    In such a place the rings of a sparse sensor are all that a registration can hold on to. They move with
    the sensor, so neighbouring keyframes would agree on the same wrong pose.
    """
    near = points[np.linalg.norm(points, axis=1) < radius]
    if not len(near):
        return True
    _, normals, flat = fit_planes(patches_at(near[:: len(near) // PROBES + 1], points))
    freest = np.linalg.eigh(normals[flat].T @ normals[flat])[1][:, 0]
    return bool(np.mean(flat & (np.abs(normals @ freest) > FACING)) < LEAST_HOLD)
