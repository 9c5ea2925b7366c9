"""The front end of the paper's experiments (section 5): ISS keypoints, PFH descriptors, the N best matches.

The paper gives no radii. Those here are multiples of the spacing: the mean distance to the nearest neighbour.
"""

from dataclasses import dataclass

import numpy as np

from .. import _paper
from ..clique.graph import MAX_VERTICES
from ..clock import Clock
from ..geometry.poses import Array

EPSILON_SPACINGS = 2.0  # the paper's choice
SALIENT_RADIUS = 6.0  # spacings; ISS as PCL's tutorial and Open3D have it
NON_MAXIMUM_RADIUS = 4.0  # spacings; likewise
NORMAL_RADIUS = 4.0  # spacings; some 50 points, which averages a range scanner's noise away
PFH_RADIUS = 15.0  # spacings; wide enough to tell keypoints apart
# PFH costs the square of this. Fuller neighbourhoods are thinned evenly.
MOST_NEIGHBOURS = 200
# Descriptor distances held at once while the best are picked: 32 MB.
DISTANCE_BLOCK = 4_000_000


@dataclass(frozen=True)
class Features:
    keypoints: Array
    """(K, 3)"""
    descriptors: Array
    """(K, 125)"""


def mean_spacing(*clouds: Array) -> float:
    """The average nearest-neighbour distance over all the clouds' points, or 0 if none has a neighbour."""
    from scipy.spatial import cKDTree

    gaps = [cKDTree(cloud).query(cloud, k=2)[0][:, 1] for cloud in clouds if len(cloud) > 1]
    return float(np.concatenate(gaps).mean()) if gaps else 0.0


def describe(points: Array, spacing: float, clock: Clock) -> Features:
    """ISS keypoints with their PFH. TimeoutError if the time runs out."""
    import open3d
    from scipy.spatial import cKDTree

    # Centred and in spacings, because Open3D takes a small covariance for none.
    local = (points - points.mean(axis=0)) / spacing
    tree = cKDTree(local)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(local))
    clock.left()
    salient = open3d.geometry.keypoint.compute_iss_keypoints(cloud, SALIENT_RADIUS, NON_MAXIMUM_RADIUS)
    keys = np.unique(tree.query(np.asarray(salient.points))[1])  # sorted, whichever thread found them
    clock.left()
    cloud.estimate_normals(open3d.geometry.KDTreeSearchParamRadius(NORMAL_RADIUS))
    normals = np.asarray(cloud.normals)
    descriptors = np.empty((len(keys), _paper.PFH_BINS))
    for row, key in enumerate(keys):
        clock.left()
        near = np.sort(tree.query_ball_point(local[key], PFH_RADIUS))
        facing = _facing(local[near] - local[key], normals[near], normals[key])
        kept = np.linspace(0, len(near) - 1, min(len(near), MOST_NEIGHBOURS)).astype(int)
        descriptors[row] = _paper.point_feature_histogram(local[near[kept]], facing[kept])
    return Features(points[keys], descriptors)


def _facing(offsets: Array, normals: Array, axis: Array) -> Array:
    """A patch's normals, all turned to the side to which it bulges: that needs no sensor position."""
    outward = -axis if offsets.mean(axis=0) @ axis > 0 else axis
    return np.where((normals @ outward < 0)[:, None], -normals, normals)


def best_matches(source: Features, target: Features, count: int, clock: Clock) -> tuple[Array, Array]:
    """The `count` pairings with the nearest descriptors by L2, best first. A keypoint may be in many."""
    from scipy.spatial.distance import cdist

    width = max(len(target.keypoints), 1)
    rows = max(DISTANCE_BLOCK // width, 1)
    pairings, distances = np.empty(0, np.int64), np.empty(0)
    for first in range(0, len(source.keypoints), rows):
        clock.left()
        block = cdist(source.descriptors[first : first + rows], target.descriptors).ravel()
        limit = np.partition(block, count - 1)[count - 1] if count < len(block) else np.inf
        near = np.flatnonzero(block <= limit)
        pairings, distances = np.append(pairings, first * width + near), np.append(distances, block[near])
        best = np.argsort(distances, kind="stable")[:count]
        pairings, distances = pairings[best], distances[best]
    return source.keypoints[pairings // width], target.keypoints[pairings % width]


def all_pairings(source: Array, target: Array) -> tuple[Array, Array]:
    """The general case (the paper's footnote): row i * len(target) + j pairs source i with target j."""
    if len(source) * len(target) > MAX_VERTICES:
        raise ValueError(
            f"all pairings of {len(source):,} and {len(target):,} points are over {MAX_VERTICES:,} matches"
        )
    return np.repeat(source, len(target), axis=0), np.tile(target, (len(source), 1))
