"""The keyframes of several runs, the loops that tie them so far, and the submaps that stand for them."""

from functools import lru_cache
from itertools import groupby, pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ...clock import Clock
from ...geometry.motions import Motion
from ...geometry.poses import Array, extent, invert, transform_points
from ...graph.loop import Loop, motions_of
from ...graph.pose_graph import optimise
from ...mapping.keyframes import Keyframes
from ...registration import Aligner, PreparedCloud, prepare, scale_level
from ...tracking.votes import SAME_HYPOTHESIS

SPACING = 0.9  # typical ranges of path between the submaps that are used
NEIGHBOURHOOD = 2.5  # typical ranges along the pose graph, within which its poses are taken as exact
PREPARED_SUBMAPS = 128  # that are kept, at a few megabytes each


class Runs:
    """A submap is named by its keyframe."""

    def __init__(self, keyframes: Keyframes, loops: list[Loop]) -> None:
        self.keyframes, self.chain = keyframes, keyframes.chain
        self.submaps = _spaced(keyframes)
        self.prepared = lru_cache(PREPARED_SUBMAPS)(self._prepare)
        matched = self.chain["matched"]
        self._middles = np.zeros((len(matched), 3))
        for row in self.submaps:
            self._middles[row] = transform_points(invert(matched[row]), keyframes.middle(row))
        self.tie(loops)

    def tie(self, loops: list[Loop]) -> None:
        """Puts these loops in the place of all others."""
        self.loops, self.poses = loops, optimise(self.chain, loops).poses
        self._by_ends = {(loop.target_id, loop.source_id): loop for loop in loops}
        steps = np.flatnonzero(np.diff(self.chain["session"]) == 0)
        ends = np.array([*zip(steps, steps + 1, strict=True), *self._by_ends], np.int32).reshape(-1, 2).T
        lengths = [
            *np.diff(self.chain["path"])[steps],
            *(extent(one.transform)[0] for one in self._by_ends.values()),
        ]
        self._graph = sparse.csr_matrix((np.add(lengths, 1e-6), tuple(ends)), (len(self.poses),) * 2)
        parts = connected_components(self._graph, directed=False)[1]
        self.groups = np.unique(parts, return_index=True)[1][parts]
        """For each keyframe, the first that loops and steps connect it to."""
        self._neighbours: dict[int, np.ndarray] = {}

    def typical_range(self, *submaps: int) -> float:
        """The longest."""
        return max(self.keyframes.items[row].typical_range for row in submaps)

    def voxel(self, submap: int) -> float:
        return scale_level(self.keyframes.items[submap].voxel)

    def is_same(self, source: int, pose: Array, other: Array, slack: float = 1.0) -> bool:
        """Whether two poses of a submap are one hypothesis."""
        (length, angle), (voxels, radians) = extent(invert(pose) @ other), SAME_HYPOTHESIS
        return length < slack * voxels * self.voxel(source) and angle < slack * radians

    def aligner(self, source: int, target: int) -> Aligner | None:
        return Aligner.of(self.prepared(source), self.prepared(target), self.voxel(source), Clock())

    def middles(self, submaps: np.ndarray | int, poses: Array | None = None) -> Array:
        """Of their paths, at these poses or else at the optimised ones."""
        poses = self.poses[submaps] if poses is None else poses
        return np.einsum("...ij,...j", poses[..., :3, :3], self._middles[submaps]) + poses[..., :3, 3]

    def neighbours(self, submap: int) -> np.ndarray:
        """Along steps and loops, the nearest first. A pass that no loop ties to this one may lie askew."""
        if submap not in self._neighbours:
            limit = NEIGHBOURHOOD * self.typical_range(submap)
            lengths = dijkstra(self._graph, False, submap, limit=limit)[self.submaps]
            self._neighbours[submap] = self.submaps[np.argsort(lengths)[: np.isfinite(lengths).sum()]]
        return self._neighbours[submap]

    def between(self, source: int, target: int) -> tuple[Motion, list[Loop]]:
        """T_target_source along the shortest way through their group, and the loops on that way."""
        before, way = dijkstra(self._graph, False, source, return_predecessors=True)[1], [target]
        while way[-1] != source:
            way.append(int(before[way[-1]]))
        motion, used = Motion(np.eye(4), np.zeros((6, 6))), []
        for loop, edges in groupby(pairwise(way), lambda ends: self._by_ends.get((min(ends), max(ends)))):
            ends = list(edges)
            if loop is None:
                motion @= self.chain.between(ends[0][0], ends[-1][1])
            else:
                forward = motions_of([loop])[0]
                motion @= forward if ends[0][0] == loop.target_id else forward.inverse()
                used.append(loop)
        return motion, used

    def _prepare(self, submap: int) -> PreparedCloud:
        points, viewpoints = self.keyframes.submap(submap)
        return prepare(points, viewpoint=viewpoints)


def _spaced(keyframes: Keyframes) -> np.ndarray:
    """From the end of each run, so that every keyframe with points is in one or near one."""
    path, sessions, items = keyframes.chain["path"], keyframes.chain["session"], keyframes.items
    chosen: list[int] = []
    for row in reversed([row for row, one in enumerate(items) if len(one.points)]):
        last = chosen[-1] if chosen else None
        if (
            last is None
            or sessions[row] != sessions[last]
            or row < items[last].first
            or path[last] - path[row] >= SPACING * items[last].typical_range
        ):
            chosen.append(row)
    return np.array(chosen[::-1], int)
