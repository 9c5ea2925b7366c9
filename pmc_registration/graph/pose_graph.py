"""The pose graph of steps, loops and gravity, and its solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.poses import Array, composed, invert, make_pose
from .chain import Chain
from .gravity import with_gravity
from .loop import Loop, motions_of
from .optimiser import Edges, solve
from .steps import odometry_shares, steps_of


@dataclass(frozen=True, eq=False)
class Solution:
    poses: Array
    """(K, 4, 4). Sessions that loops join share the odometry frame of the first of them."""
    roots: dict[int, int]
    """For each session, the one whose odometry frame it is given in."""
    shares: Array
    """(K, 6): the odometry's in each step."""
    up: Array | None
    """In the first session's frame, where gravity tells it."""

    def extended(self, chain: Chain) -> "Solution":
        """With the newer keyframes of its last session, which follow the last optimised one."""
        known = len(self.poses)
        if known == len(chain):
            return self
        shares = np.vstack([self.shares, np.tile(self.shares[-1:], (len(chain) - known, 1))])
        steps = steps_of(chain.part(known - 1, len(chain)), shares[known - 1 :]).pose[1:]
        return replace(self, poses=np.vstack([self.poses, self.poses[-1] @ composed(steps)]), shares=shares)


def edges_of(chain: Chain, loops: Sequence[Loop], shares: Array) -> Edges:
    """Between keyframes: every step, then every loop."""
    sessions = chain["session"]
    children = np.flatnonzero(sessions[1:] == sessions[:-1]) + 1
    steps = Edges(children - 1, children, steps_of(chain, shares)[children], np.zeros(len(children), bool))
    targets, sources = np.array([(loop.target_id, loop.source_id) for loop in loops], int).reshape(-1, 2).T
    return steps + Edges(targets, sources, motions_of(loops), np.ones(len(loops), bool))


def optimise(chain: Chain, loops: Sequence[Loop]) -> Solution:
    """Each set of sessions that loops join starts where its odometry does."""
    sessions, poses, up = chain["session"], chain["odometry"].copy(), None
    roots = {int(session): int(session) for session in np.unique(sessions)}
    for loop in loops:
        first, second = sorted(roots[sessions[end]] for end in (loop.source_id, loop.target_id))
        roots = {session: first if root == second else root for session, root in roots.items()}
    shares = odometry_shares(chain, loops)
    edges, groups = edges_of(chain, loops, shares), np.array(list(roots.values()), int)[sessions]
    for root in np.unique(groups):
        nodes, own = np.flatnonzero(groups == root), groups[edges.children] == root
        parents, children = np.searchsorted(nodes, [edges.parents[own], edges.children[own]])
        part = Edges(parents, children, edges.measured[own], edges.doubtful[own])
        start = poses[nodes[0]].copy()
        if part.doubtful.any():
            found = solve(part)
        else:
            found = composed(np.vstack([np.eye(4)[None], part.measured.pose]))
        # Gravity is applied near the origin, where a far odometry frame costs no precision.
        near = make_pose(np.eye(3), -start[:3, 3])
        found = near @ start @ found
        if levelled := with_gravity(part, found, chain["odometry"][nodes], chain["gravity"][nodes]):
            found, up = levelled.poses, up if root else levelled.up
        poses[nodes] = invert(near) @ found
    return Solution(poses, roots, shares, up)
