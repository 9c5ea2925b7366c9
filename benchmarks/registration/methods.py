"""The registration methods that are compared: ours, and the peers at the settings of their own examples."""

import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array, make_pose
from scenarios.pairs import Pair

THREADS = 2
# Seconds before each method: the last one's worker threads spin for a while after their work.
SETTLE = 0.02
# Metres. We get no setting, but the peers need a scale. 0.3 m is KISS-Matcher's usual one for LiDAR.
FINE_VOXELS = {"lidar": 0.3, "indoor": 0.05, "object": 0.002}
COARSE_VOXELS = {"lidar": 0.5, "indoor": 0.075, "object": 0.003}
OPEN3D_VOXELS = COARSE_VOXELS | {"indoor": 0.05}  # that of its tutorial, on the same kind of scan
SPARSE_VOXELS = {"nclt_20130110": 1.0}  # in place of the coarse one: these scans came thinned to 0.5 m
KISS_SCALES = {"object": 100.0}  # KISS-Matcher refuses voxels below 5 mm
# Voxels. small_gicp's defaults, which are for a voxel of 0.25 m, scaled to each family's.
ICP_DISTANCE = 4.0
ICP_LAST_STEP = 4e-3


@dataclass(frozen=True)
class Outcome:
    transform: Array
    accepted: bool
    seconds: float


def use_two_cores() -> None:
    """The peers take a thread for each core that they may run on, and not all of them have a setting."""
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:THREADS])
    os.environ["OMP_NUM_THREADS"] = str(THREADS)


def ours(source: Array, target: Array) -> tuple[Outcome, pmc.Registration]:
    began = time.perf_counter()
    result = pmc.register(source, target, threads=THREADS)
    return Outcome(result.transform, result.accepted, time.perf_counter() - began), result


def kiss_matcher(pair: Pair, source: Array, target: Array, coarse: bool) -> Outcome:
    """Timed by its own timers, which leave out the slow copying of the points from Python."""
    import kiss_matcher as kiss

    voxel = SPARSE_VOXELS.get(pair.group, COARSE_VOXELS[pair.family]) if coarse else FINE_VOXELS[pair.family]
    scale = KISS_SCALES.get(pair.family, 1.0)
    matcher = kiss.KISSMatcher(kiss.KISSMatcherConfig(voxel * scale))
    found = matcher.estimate((source * scale).astype(np.float32), (target * scale).astype(np.float32))
    # The matching time includes the rejection time, which its own total counts twice.
    timers = (
        matcher.get_processing_time,
        matcher.get_extraction_time,
        matcher.get_matching_time,
        matcher.get_solver_time,
    )
    seconds = sum(max(timer(), 0.0) for timer in timers)
    return Outcome(make_pose(found.rotation, found.translation / scale), bool(found.valid), seconds)


def open3d_fpfh(pair: Pair, source: Array, target: Array, fast: bool) -> Outcome:
    """FPFH, then RANSAC or fast global registration. With no verdict, every pose counts as accepted."""
    import open3d

    geometry, pipelines = open3d.geometry, open3d.pipelines.registration
    voxel = SPARSE_VOXELS.get(pair.group, OPEN3D_VOXELS[pair.family])
    clouds = [geometry.PointCloud(open3d.utility.Vector3dVector(points)) for points in (source, target)]
    open3d.utility.set_verbosity_level(open3d.utility.VerbosityLevel.Error)
    open3d.utility.random.seed(0)
    began = time.perf_counter()
    clouds = [cloud.voxel_down_sample(voxel) for cloud in clouds]
    features = []
    for cloud in clouds:
        cloud.estimate_normals(geometry.KDTreeSearchParamHybrid(2 * voxel, 30))
        features.append(
            pipelines.compute_fpfh_feature(cloud, geometry.KDTreeSearchParamHybrid(5 * voxel, 100))
        )
    if fast:
        option = pipelines.FastGlobalRegistrationOption(maximum_correspondence_distance=0.5 * voxel)
        found = pipelines.registration_fgr_based_on_feature_matching(*clouds, *features, option)
    else:
        found = pipelines.registration_ransac_based_on_feature_matching(
            *clouds,
            *features,
            mutual_filter=True,
            max_correspondence_distance=1.5 * voxel,
            ransac_n=3,
            checkers=[
                pipelines.CorrespondenceCheckerBasedOnEdgeLength(0.9),
                pipelines.CorrespondenceCheckerBasedOnDistance(1.5 * voxel),
            ],
            criteria=pipelines.RANSACConvergenceCriteria(100_000, 0.999),
        )
    return Outcome(np.array(found.transformation), True, time.perf_counter() - began)


def with_icp(pair: Pair, source: Array, target: Array, bare: Outcome) -> Outcome:
    """A peer's pose refined by small_gicp's GICP. The verdict stays the peer's."""
    import small_gicp

    if not np.isfinite(bare.transform).all():
        return bare
    voxel = SPARSE_VOXELS.get(pair.group, FINE_VOXELS[pair.family])
    began = time.perf_counter()
    refined = small_gicp.align(
        target,
        source,
        bare.transform,
        downsampling_resolution=voxel,
        max_correspondence_distance=ICP_DISTANCE * voxel,
        num_threads=THREADS,
        translation_epsilon=ICP_LAST_STEP * voxel,
    ).T_target_source
    seconds = bare.seconds + time.perf_counter() - began
    return Outcome(np.array(refined), bare.accepted, seconds)


PEERS: dict[str, Callable[[Pair, Array, Array], Outcome]] = {
    "kiss-matcher": partial(kiss_matcher, coarse=False),
    "kiss-matcher-coarse": partial(kiss_matcher, coarse=True),
    "open3d-ransac": partial(open3d_fpfh, fast=False),
    "open3d-fgr": partial(open3d_fpfh, fast=True),
}
