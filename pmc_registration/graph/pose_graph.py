"""The pose graph of steps and loops, and its solution."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.covariance import mapped
from ..geometry.motions import Motion, adjoint, pose_from_twist, twist
from ..geometry.poses import Array, invert
from .chain import Chain
from .loop import Loop, motions_of
from .optimiser import Edges, solve

# Metres and radians. Odometry that is further than this from the scans in one step has jumped.
JUMP = 0.7, 0.1
# One σ by which the odometry's share of one axis may differ from its share of all.
SHARE_SPREAD = 1.0


@dataclass(frozen=True, eq=False)
class Solution:
    poses: Array
    """(K, 4, 4). Sessions that loops join share the odometry frame of the first of them."""
    roots: dict[int, int]
    """For each session, the one whose odometry frame it is given in."""
    corrected: set[int]
    """The sessions that have a loop."""


def edges_of(chain: Chain, loops: Sequence[Loop]) -> Edges:
    """Between keyframes: every step, then every loop."""
    sessions = chain["session"]
    children = np.flatnonzero(sessions[1:] == sessions[:-1]) + 1
    steps, closing = steps_of(chain, loops)[children], motions_of(loops)
    return Edges(
        np.append(children - 1, [loop.target_id for loop in loops]).astype(int),
        np.append(children, [loop.source_id for loop in loops]).astype(int),
        Motion(np.vstack([steps.pose, closing.pose]), np.vstack([steps.covariance, closing.covariance])),
        np.arange(len(children) + len(loops)) >= len(children),
    )


def steps_of(chain: Chain, loops: Sequence[Loop]) -> Motion:
    """Into each keyframe: between the matched step and the odometry's, by how well each closes the loops.

    Step by step, scan matching cannot tell its own creep from the odometry's. Loops can, so odometry that is
    better than our matching is not spoilt by it.
    """
    steps, odometry = chain.steps(), chain["odometry"]
    disputes = twist(invert(np.roll(odometry, 1, axis=0)) @ odometry @ invert(steps.pose))
    disputes[(np.linalg.norm(disputes.reshape(-1, 2, 3), axis=2) > JUMP).any(axis=1)] = 0
    shares = np.zeros((len(chain), 6))
    for session in np.unique(chain["session"]):
        own = [loop for loop in loops if loop.same_session and chain["session"][loop.source_id] == session]
        if own:
            shares[chain["session"] == session] = _odometry_shares(chain, steps, disputes, own)
    return Motion(pose_from_twist(disputes * shares) @ steps.pose, steps.covariance)


def _odometry_shares(chain: Chain, steps: Motion, disputes: Array, loops: Sequence[Loop]) -> Array:
    """For each axis of a step, from 0 to 1: first by how far each path misses, then by least squares."""
    sources, targets = np.array([(loop.source_id, loop.target_id) for loop in loops]).T
    closing, matched = motions_of(loops), chain["matched"]
    ends = [invert(poses[targets]) @ poses[sources] for poses in (matched, chain["odometry"])]
    ours, theirs = (np.square((closing.pose - end)[:, :3, 3]).mean() for end in ends)
    share = ours / (ours + theirs + 1e-12)
    misses = np.average([twist(closing.pose @ invert(end)) for end in ends], 0, [1 - share, share])

    # How each axis of the disputes moves each loop's source, and how far noise does, in its target's frame.
    to_session, to_target = adjoint(np.roll(matched, 1, axis=0)), adjoint(invert(matched[targets]))
    effects, noise = (
        sums[sources] - sums[targets]
        for sums in np.cumsum([to_session * disputes[:, None], mapped(to_session, steps.covariance)], axis=1)
    )
    effects, noise = to_target @ effects, mapped(to_target, noise) + closing.covariance
    weighted = np.linalg.solve(noise, effects) / len(loops)  # they share most of their path
    normal = np.einsum("kia,kib->ab", weighted, effects) + np.eye(6) / SHARE_SPREAD**2
    return np.clip(share + np.linalg.solve(normal, np.einsum("kia,ki->a", weighted, misses)), 0, 1)


def optimise(chain: Chain, loops: Sequence[Loop]) -> Solution:
    """A session that has no loop keeps its odometry."""
    sessions, poses = chain["session"], chain["odometry"].copy()
    roots = {int(session): int(session) for session in np.unique(sessions)}
    for loop in loops:
        first, second = sorted(roots[sessions[end]] for end in (loop.source_id, loop.target_id))
        roots = {session: first if root == second else root for session, root in roots.items()}
    if loops:
        edges, groups = edges_of(chain, loops), np.array(list(roots.values()))[sessions]
        for root in np.unique(groups[edges.children[edges.doubtful]]):
            nodes, own = np.flatnonzero(groups == root), groups[edges.children] == root
            parents, children = np.searchsorted(nodes, [edges.parents[own], edges.children[own]])
            part = Edges(parents, children, edges.measured[own], edges.doubtful[own])
            poses[nodes] = poses[nodes[0]] @ solve(part)
    corrected = {int(sessions[end]) for loop in loops for end in (loop.source_id, loop.target_id)}
    return Solution(poses, roots, corrected)
