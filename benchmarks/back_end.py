"""The pose-graph optimiser beside GTSAM, on the same graphs, with the same loss and initialisation."""

import argparse
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from pmc_registration.geometry.covariance import diagonal_covariance
from pmc_registration.geometry.motions import Motion, pose_from_twist
from pmc_registration.geometry.poses import Array, invert
from pmc_registration.graph.optimiser import HALF_WEIGHT, LEAST_GAIN, Edges, Problem, solve
from pmc_registration.simulation import sensor_pose

from .markdown import Table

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
    turn = np.radians(heading_drift)
    covariances = np.where(
        is_loop[:, None, None],
        diagonal_covariance(0.05, 0.005),
        np.diag([0.02, 0.02, 0.02, 0.001, 0.001, turn]) ** 2,
    )
    errors = rng.normal(size=(len(parents), 6)) * np.sqrt(np.einsum("kii->ki", covariances))
    errors[~is_loop, 5] += turn / 5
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


def timed(work: Callable[[], Array]) -> tuple[Array, float, float]:
    """The result, the seconds, and the longest that another Python thread was held up meanwhile."""
    done, beats = threading.Event(), [time.perf_counter()]

    def beat() -> None:
        while not done.wait(0.005):
            beats.append(time.perf_counter())

    thread = threading.Thread(target=beat)
    thread.start()
    poses, end = work(), time.perf_counter()
    done.set()
    thread.join()
    return poses, end - beats[0], float(np.diff([*beats, end]).max())


def farthest(poses: Array, others: Array) -> float:
    return float(np.linalg.norm((poses - others)[:, :3, 3], axis=1).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.back_end", description=__doc__)
    parser.add_argument("--keyframes", type=int, default=10_000)
    count = parser.parse_args().keyframes
    columns = [
        "town (blocks)",
        "heading drift (°/step)",
        "loops",
        "false",
        "farthest apart (mm)",
        "cost to GTSAM's",
    ]
    table = Table(f"{count} keyframes", [*columns, "ours (s)", "ratio to GTSAM", "longest pause (ms)"])
    for blocks, drift, false in ((40, 0.1, 0), (12, 0.1, 0), (12, 1.0, 0), (12, 4.0, 0), (12, 0.1, 20)):
        edges = town(count, blocks, drift, false)[0]
        ours, seconds, pause = timed(partial(solve, edges))
        theirs, their_seconds, _ = timed(with_gtsam(edges))
        problem = Problem.of(edges)
        gaps = 1e3 * farthest(ours, theirs), problem.cost(ours) / problem.cost(theirs)
        table.row(
            blocks, drift, edges.doubtful.sum(), false, *gaps, seconds, seconds / their_seconds, 1e3 * pause
        )


if __name__ == "__main__":
    main()
