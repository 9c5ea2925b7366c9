"""The pose graph of steps, loops and gravity, and its solution."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..geometry.poses import Array, composed, invert, make_pose
from .chain import Chain
from .gravity import with_gravity
from .loop import Loop, motions_of
from .optimiser import Edges, solve
from .steps import Blend


@dataclass(frozen=True, eq=False)
class Solution:
    poses: Array
    """(K, 4, 4). Sessions that loops join share the odometry frame of the first of them."""
    roots: dict[int, int]
    """For each session, the one whose odometry frame it is given in."""
    blends: list[Blend]
    """By session."""
    up: Array | None
    """In the first session's frame, where gravity tells it."""

    def extended(self, chain: Chain) -> "Solution":
        """With the newer keyframes of its last session, which follow the last optimised one."""
        known = len(self.poses)
        if known == len(chain):
            return self
        steps = self.blends[-1].steps(chain.part(known - 1, len(chain))).pose[1:]
        return replace(self, poses=np.vstack([self.poses, self.poses[-1] @ composed(steps)]))


def edges_of(chain: Chain, loops: Sequence[Loop], blends: Sequence[Blend]) -> Edges:
    """Between keyframes: every step, then every loop."""
    targets, sources = np.array([(loop.target_id, loop.source_id) for loop in loops], int).reshape(-1, 2).T
    edges = Edges(targets, sources, motions_of(loops), np.ones(len(loops), bool))
    for blend, (first, end) in reversed(list(zip(blends, chain.sessions(), strict=True))):
        children, steps = np.arange(first + 1, end), blend.steps(chain.part(first, end))
        edges = Edges(children - 1, children, steps[children - first], np.zeros(len(children), bool)) + edges
    return edges


def optimise(chain: Chain, loops: Sequence[Loop]) -> Solution:
    """Each set of sessions that loops join starts where its odometry does."""
    sessions, poses, up = chain["session"], chain["odometry"].copy(), None
    roots = {int(session): int(session) for session in np.unique(sessions)}
    for loop in loops:
        first, second = sorted(roots[sessions[end]] for end in (loop.source_id, loop.target_id))
        roots = {session: first if root == second else root for session, root in roots.items()}
    blends = []
    for first, end in chain.sessions():
        inside = [loop for loop in loops if first <= loop.target_id < loop.source_id < end]
        blends.append(Blend.of(chain.part(first, end), inside, first))
    edges, groups = edges_of(chain, loops, blends), np.array(list(roots.values()), int)[sessions]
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
    return Solution(poses, roots, blends, up)
