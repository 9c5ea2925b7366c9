"""Pose graphs of drives through a grid of streets, and GTSAM as a second opinion on them."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from pmc_registration.geometry.covariance import diagonal_covariance
from pmc_registration.geometry.motions import Motion, pose_from_twist
from pmc_registration.geometry.poses import Array, invert
from pmc_registration.graph.optimiser import HALF_WEIGHT, LEAST_GAIN, Edges
from pmc_registration.simulation import sensor_pose

BLOCK = 25  # steps of 2 m from one crossing to the next
ROTATION_FIRST = [3, 4, 5, 0, 1, 2]


def town(count: int, blocks: int, heading_drift: float, false: int = 0, seed: int = 0) -> tuple[Edges, Array]:
    """A random drive on a grid of streets, with a loop at every third revisit, and the true poses.

    `heading_drift` is in degrees a step: one σ, about a bias of a fifth of it.
    """
    rng, place, way, poses = np.random.default_rng(seed), np.zeros(2), 0, []
    while len(poses) < count:
        turned = way + rng.integers(-1, 2) * bool(poses)
        ahead = np.round([np.cos(turned * np.pi / 2), np.sin(turned * np.pi / 2)])
        if np.abs(place + ahead).max() <= blocks / 2:
            poses += [sensor_pose(*2 * (BLOCK * place + k * ahead), turned * np.pi / 2) for k in range(BLOCK)]
            place, way = place + ahead, turned
    truth = invert(poses[0]) @ np.array(poses[:count])
    near = cKDTree(truth[:, :3, 3]).query_pairs(1.0, output_type="ndarray")
    near = near[near[:, 1] % 3 == 0]
    near = near[np.lexsort(near.T)]
    loops = near[np.unique(near[:, 1], return_index=True)[1]]
    parents, children = np.vstack([np.arange(count - 1)[:, None] + [0, 1], loops]).T
    is_loop = np.arange(len(parents)) >= count - 1
    yaw = np.radians(heading_drift)
    covariances = np.where(
        is_loop[:, None, None],
        diagonal_covariance(0.05, 0.005),
        np.diag([0.02, 0.02, 0.02, 0.001, 0.001, yaw]) ** 2,
    )
    errors = rng.normal(size=(len(parents), 6)) * np.sqrt(np.einsum("kii->ki", covariances))
    errors[~is_loop, 5] += yaw / 5
    errors[rng.choice(np.flatnonzero(is_loop), false, replace=False), 0] += 5
    measured = invert(truth[parents]) @ truth[children] @ pose_from_twist(errors)
    return Edges(parents, children, Motion.from_ros(measured, covariances), is_loop), truth


def with_gtsam(edges: Edges) -> Callable[[], Array]:
    """Builds the graph, and returns what solves it: Levenberg-Marquardt from GTSAM's chordal start."""
    import gtsam

    models, graph, plain = gtsam.noiseModel, gtsam.NonlinearFactorGraph(), gtsam.NonlinearFactorGraph()
    covariances = edges.body_covariances()[:, ROTATION_FIRST][:, :, ROTATION_FIRST]
    for k, pose in enumerate(edges.measured.pose):
        model = models.Gaussian.Covariance(covariances[k])
        robust = models.Robust.Create(models.mEstimator.Cauchy.Create(HALF_WEIGHT**0.5), model)
        factor = partial(gtsam.BetweenFactorPose3, edges.parents[k], edges.children[k], gtsam.Pose3(pose))
        plain.add(factor(model))
        graph.add(factor(robust if edges.doubtful[k] else model))
    for one in (graph, plain):
        one.add(gtsam.PriorFactorPose3(0, gtsam.Pose3(), models.Isotropic.Sigma(6, 1e-6)))
    options = gtsam.LevenbergMarquardtParams()
    options.setRelativeErrorTol(LEAST_GAIN)

    def run() -> Array:
        start = gtsam.InitializePose3.initialize(plain)
        values = gtsam.LevenbergMarquardtOptimizer(graph, start, options).optimize()
        return np.array([values.atPose3(k).matrix() for k in range(values.size())])

    return run


def farthest(poses: Array, others: Array) -> float:
    return float(np.linalg.norm((poses - others)[:, :3, 3], axis=1).max())
