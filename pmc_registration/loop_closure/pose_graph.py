"""The pose graph of odometry and loops, optimised by Open3D."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.spatial.transform import Rotation

from ..geometry.covariance import diagonal_covariance, gtsam_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from .chain import Chain
from .loop import Loop, motion_of

# One σ after a metre, in metres and radians. Only the ratio to the loops' matters; heading drifts most.
ODOMETRY_NOISE = diagonal_covariance(0.02, np.radians(0.1))
# Metres that even the shortest step counts as, so that none is infinitely stiff.
SHORTEST_STEP = 0.1
# Open3D holds a dense matrix of 36 numbers for each pair of nodes. Of longer paths it gets every n-th.
MOST_NODES = 400


@dataclass(frozen=True, eq=False)
class Solution:
    poses: Array
    """(K, 4, 4). Sessions that loops join share the odometry frame of the first of them."""
    roots: dict[int, int]
    """For each session, the one whose odometry frame it is given in."""


def odometry_edge(chain: Chain, poses: Array, parent: int, child: int) -> Motion:
    """T_parent_child among `poses`, with the noise of the path between."""
    length = max(abs(chain["path"][child] - chain["path"][parent]), SHORTEST_STEP)
    return Motion.from_ros(invert(poses[parent]) @ poses[child], ODOMETRY_NOISE * length)


def optimise(chain: Chain, loops: Sequence[Loop]) -> Solution:
    """Without loops this is the odometry, and needs no Open3D."""
    sessions = chain["session"]
    roots = {int(session): int(session) for session in np.unique(sessions)}
    if not loops:
        return Solution(chain["odometry"].copy(), roots)
    poses = chain.mended()
    for loop in loops:
        _join(loop, poses, sessions, roots)
    for root in set(roots.values()):
        members = [session for session in roots if roots[session] == root]
        own = [loop for loop in loops if sessions[loop.source_id] in members]
        if own:
            _relax(chain, poses, [np.flatnonzero(sessions == session) for session in members], own)
    return Solution(poses, roots)


def _join(loop: Loop, poses: Array, sessions: np.ndarray, roots: dict[int, int]) -> None:
    """At the first loop between two groups of sessions, moves the later into the earlier one's frame."""
    moving, fixed = roots[sessions[loop.source_id]], roots[sessions[loop.target_id]]
    if moving == fixed:
        return
    correction = poses[loop.target_id] @ loop.transform @ invert(poses[loop.source_id])
    if moving < fixed:
        moving, fixed, correction = fixed, moving, invert(correction)
    for session in [session for session in roots if roots[session] == moving]:
        poses[sessions == session] = correction @ poses[sessions == session]
        roots[session] = fixed


def _relax(chain: Chain, poses: Array, runs: list[np.ndarray], loops: list[Loop]) -> None:
    """Optimises the keyframes of `runs`, one array a session, in place. The very first stays where it is."""
    stride = -(-sum(map(len, runs)) // MOST_NODES)
    nodes_of_runs = [np.union1d(run[::stride], run[-1:]) for run in runs]
    nodes = np.concatenate(nodes_of_runs)
    edges = [(a, b, odometry_edge(chain, poses, a, b)) for some in nodes_of_runs for a, b in pairwise(some)]
    for loop in loops:
        target, source = (nodes[np.abs(nodes - end).argmin()] for end in (loop.target_id, loop.source_id))
        before = odometry_edge(chain, poses, target, loop.target_id)
        after = odometry_edge(chain, poses, loop.source_id, source)
        if target != source:
            edges.append((target, source, before @ motion_of(loop) @ after))
    corrections = _solve(nodes, poses[nodes], edges) @ invert(poses[nodes])
    for run in runs:
        place = np.interp(run, nodes, np.arange(len(nodes)))
        low, high = np.floor(place).astype(int), np.ceil(place).astype(int)
        poses[run] = _blend(corrections[low] @ poses[run], corrections[high] @ poses[run], place - low)


def _solve(nodes: np.ndarray, poses: Array, edges: list[tuple[int, int, Motion]]) -> Array:
    import open3d

    library = open3d.pipelines.registration
    # Open3D turns poses about the origin, so the graph goes there: UTM coordinates would stall it.
    centred = poses.copy()
    centred[:, :3, 3] -= poses[:, :3, 3].mean(axis=0)
    graph = library.PoseGraph()
    for pose in centred:
        graph.nodes.append(library.PoseGraphNode(pose))
    for parent, child, motion in edges:
        information = np.linalg.inv(gtsam_covariance(motion.pose, motion.ros_covariance()))
        source, target = np.searchsorted(nodes, [child, parent]).tolist()
        graph.edges.append(library.PoseGraphEdge(source, target, motion.pose, information, uncertain=False))
    criteria = library.GlobalOptimizationConvergenceCriteria()
    criteria.min_relative_increment = 1e-9
    criteria.lower_scale_factor = 0.03  # the damping starts far too high for a long, weakly held path
    with open3d.utility.VerbosityContextManager(open3d.utility.VerbosityLevel.Error):
        library.global_optimization(
            graph,
            library.GlobalOptimizationLevenbergMarquardt(),
            criteria,
            library.GlobalOptimizationOption(),
        )
    solved = np.array([node.pose for node in graph.nodes])
    return poses[0] @ invert(solved[0]) @ solved


def _blend(starts: Array, ends: Array, shares: Array) -> Array:
    turns = Rotation.from_matrix(ends[:, :3, :3] @ starts[:, :3, :3].transpose(0, 2, 1)).as_rotvec()
    blended = starts + shares[:, None, None] * (ends - starts)
    blended[:, :3, :3] = Rotation.from_rotvec(shares[:, None] * turns).as_matrix() @ starts[:, :3, :3]
    return blended
