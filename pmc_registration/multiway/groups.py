"""Groups of clouds that hold together: a pose graph that may have several parts."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra

from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from ..graph.optimiser import Edges, marginals, solve
from .clouds import Clouds
from .links import Pair

LOST = 3.0  # voxels of drift (one σ), beyond which a group's poses say little of how two clouds meet
FAR = 2.5  # sums of two clouds' radii: further apart, they neither overlap nor see through each other


class Groups:
    def __init__(self, clouds: Clouds) -> None:
        self.labels = np.arange(len(clouds))
        """The first cloud of each one's group."""
        self.poses = np.tile(np.eye(4), (len(clouds), 1, 1))
        """In a frame of the group's own."""
        self.edges: dict[Pair, Motion] = {}
        """T_target_source"""
        self._clouds = clouds
        self._variances: dict[Motion, float] = {}

    def members(self, cloud: int) -> np.ndarray:
        return np.flatnonzero(self.labels == self.labels[cloud])

    def between(self, source: int, target: int) -> Array:
        return invert(self.poses[target]) @ self.poses[source]

    def hops(self, cloud: int) -> Array:
        """The fewest edges to every cloud."""
        return dijkstra(_adjacency(self.edges, len(self.labels)), False, cloud, unweighted=True)

    def drift(self, cloud: int) -> Array:
        """One σ of every cloud's place against this one's, in voxels, along the surest path."""
        for (source, _), edge in self.edges.items():
            if edge not in self._variances:
                self._variances[edge] = self._clouds.variance(source, edge)
        weights = [self._variances[edge] for edge in self.edges.values()]
        sums = dijkstra(_adjacency(self.edges, len(self.labels), weights), False, cloud)
        levers = np.linalg.norm(self.poses[:, :3, 3] - self.poses[cloud, :3, 3], axis=1) / self._clouds.radii
        return np.sqrt(sums * (1 + levers**2 / 3))

    def apart(self, sources: np.ndarray, targets: np.ndarray, T_targets_sources: Array) -> Array:
        """(S, T): the distances between the spaces that the clouds saw, in sums of their radii."""
        middles = np.einsum("kij,kj->ki", self.poses[:, :3, :3], self._clouds.sensors) * self._near_share
        middles += self.poses[:, :3, 3]
        moved = middles[sources] @ T_targets_sources[:3, :3].T + T_targets_sources[:3, 3]
        radii = self._clouds.radii
        return np.linalg.norm(moved[:, None] - middles[targets], axis=2) / np.add.outer(
            radii[sources], radii[targets]
        )

    @property
    def _near_share(self) -> Array:
        """Of the way to its sensor lies the middle of what a cloud saw. An origin may be far off."""
        distances = np.linalg.norm(self._clouds.sensors, axis=1).clip(1e-30)
        return np.minimum(1 / 4, self._clouds.radii / distances)[:, None]

    def join(self, source: int, target: int, T_targets_sources: Array, edges: dict[Pair, Motion]) -> None:
        """The pose is between the frames of those clouds' groups."""
        moved = self.members(source)
        self.poses[moved] = T_targets_sources @ self.poses[moved]
        both = np.append(moved, self.members(target))
        self.labels[both] = both.min()
        self.edges |= edges

    def cut(self, side: np.ndarray) -> None:
        """Takes away the edges between the clouds that are marked and the others."""
        self.edges = {pair: edge for pair, edge in self.edges.items() if side[pair[0]] == side[pair[1]]}
        self.labels = parts_of(self.edges, len(self.labels))

    def optimise(self, cloud: int, from_scratch: bool = False) -> None:
        """Its group, which is then in the frame of its first cloud."""
        members = self.members(cloud)
        self.poses[members] = invert(self.poses[members[0]]) @ self.poses[members]
        if len(members) > 1:
            self.poses[members] = solve(
                self._edges_among(members), None if from_scratch else self.poses[members]
            )

    def motions(self, cloud: int) -> Motion:
        """T_first_member for the members of its group, which must be optimised."""
        members = self.members(cloud)
        if len(members) == 1:
            return Motion(self.poses[members], np.zeros((1, 6, 6)))
        return marginals(self._edges_among(members), self.poses[members])

    def _edges_among(self, members: np.ndarray) -> Edges:
        own = {pair: edge for pair, edge in self.edges.items() if self.labels[pair[0]] == members[0]}
        children, parents = np.searchsorted(members, list(own)).T
        poses, covariances = (
            np.array([getattr(one, part) for one in own.values()]) for part in ("pose", "covariance")
        )
        return Edges(parents, children, Motion(poses, covariances), np.ones(len(own), bool))


def parts_of(pairs: Iterable[Pair], count: int) -> np.ndarray:
    """For each cloud, the first that the pairs connect it to."""
    parts = connected_components(_adjacency(pairs, count), directed=False)[1]
    return np.unique(parts, return_index=True)[1][parts]


def _adjacency(pairs: Iterable[Pair], count: int, weights: list[float] | float = 1.0) -> sparse.csr_matrix:
    ends = np.array(list(pairs), np.int32).reshape(-1, 2).T
    return sparse.csr_matrix((np.ones(ends.shape[1]) * weights, tuple(ends)), (count, count))
