"""Sparse pose-graph optimisation. Its heavy steps run in SciPy, without Python's lock.

It needs no initial guess: rotations come from the chordal relaxation (Martinec and Pajdla; Carlone et al.,
"Initialization Techniques for 3D SLAM"), which is linear, and so is blind to how far the heading has drifted.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from ..geometry.covariance import CHI2_GATE, mapped
from ..geometry.motions import Motion, adjoint, bracket, pose_from_twist, twist
from ..geometry.poses import Array, invert, nearest_rotation, rotation_from_vector
from .heading_bias import heading_bias_of

# The χ² at which the Cauchy loss halves the weight of a doubtful edge.
HALF_WEIGHT = CHI2_GATE
# The work ends when a step gains less than this share of the cost, or of 1.
LEAST_GAIN = 1e-6
MOST_STEPS = 100
# Levenberg-Marquardt's damping, as a share of the diagonal. A long path is so soft that any more stalls it.
FIRST_DAMPING, MOST_DAMPING = 1e-10, 1e2


@dataclass(frozen=True, eq=False)
class Edges:
    """Of a connected graph whose nodes are numbered from 0."""

    parents: np.ndarray
    children: np.ndarray
    measured: Motion
    """T_parent_child"""
    doubtful: np.ndarray
    """Which are under the robust loss."""

    def __add__(self, other: "Edges") -> "Edges":
        ours, theirs = self.measured, other.measured
        return Edges(
            np.append(self.parents, other.parents),
            np.append(self.children, other.children),
            Motion(np.vstack([ours.pose, theirs.pose]), np.vstack([ours.covariance, theirs.covariance])),
            np.append(self.doubtful, other.doubtful),
        )

    def body_covariances(self) -> Array:
        """Of the twists in the children's frames."""
        return mapped(adjoint(invert(self.measured.pose)), self.measured.covariance)


def solve(edges: Edges, start: Array | None = None) -> Array:
    """The (N, 4, 4) poses that fit best, in the frame of node 0."""
    system, problem = _System(edges), Problem.of(edges)
    poses, damping = _chordal(edges, problem.covariances, system) if start is None else start, 0.0
    cost = problem.cost(poses)
    for _ in range(MOST_STEPS):
        moved = poses @ pose_from_twist(system.least_squares(*problem.linearised(poses), damping)[..., 0])
        gain = cost - problem.cost(moved)
        if gain > 0:
            poses, cost = moved, cost - gain
        if abs(gain) < LEAST_GAIN * max(cost, 1) or damping > MOST_DAMPING:
            break
        damping = damping / 10 if gain > 0 else max(30 * damping, FIRST_DAMPING)
    return poses


def marginals(edges: Edges, poses: Array) -> Motion:
    """The poses that `solve` gave, with their covariances against node 0."""
    bodies = _System(edges).covariances(*Problem.of(edges).linearised(poses)[:2])
    return Motion(poses, mapped(adjoint(poses), bodies))


@dataclass(frozen=True, eq=False)
class Problem:
    edges: Edges
    covariances: Array
    whiteners: Array

    @classmethod
    def of(cls, edges: Edges) -> "Problem":
        covariances = edges.body_covariances()
        return cls(edges, covariances, np.linalg.inv(np.linalg.cholesky(covariances)))

    def cost(self, poses: Array) -> float:
        squares = np.square(self.whiteners @ self._errors(poses)[1][..., None]).sum(axis=(1, 2))
        cauchy = HALF_WEIGHT * np.log1p(squares / HALF_WEIGHT)
        return float(np.where(self.edges.doubtful, cauchy, squares).sum())

    def linearised(self, poses: Array) -> tuple[Array, Array, Array]:
        """For each edge, the Jacobians at the parent and at the child, and the error, all weighted."""
        between, errors = self._errors(poses)
        white = self.whiteners @ errors[..., None]
        weights = 1 / np.sqrt(1 + self.edges.doubtful * np.square(white).sum(axis=(1, 2)) / HALF_WEIGHT)
        half = bracket(errors) / 2
        at_child = weights[:, None, None] * self.whiteners @ (np.eye(6) + half + half @ half / 3)
        return -at_child @ adjoint(invert(between)), at_child, weights[:, None, None] * white

    def _errors(self, poses: Array) -> tuple[Array, Array]:
        between = invert(poses[self.edges.parents]) @ poses[self.edges.children]
        return between, twist(invert(self.edges.measured.pose) @ between)


class _System:
    """Linear least squares with a block of unknowns at each node. Those of node 0 stay at 0."""

    def __init__(self, edges: Edges) -> None:
        ends = np.column_stack([edges.parents, edges.children])
        self.size = int(ends.max()) + 1
        # The order of elimination is found once, on the bare graph.
        self._columns = ends.ravel()
        ones = np.ones((len(ends), 1, 1))
        jacobian = self._jacobian(ones, -ones)
        self._places = _factors(jacobian.T @ jacobian + sparse.eye(self.size), "MMD_AT_PLUS_A").perm_c
        self._columns, self._is_free = self._places[ends].ravel(), (ends > 0)[:, :, None, None]

    def least_squares(
        self, at_parents: Array, at_children: Array, errors: Array, damping: float = 0
    ) -> Array:
        """The (N, D, K) changes that best undo (E, D, K) errors, given (E, D, D) Jacobians."""
        transposed, factors = self._factored(at_parents, at_children, damping)
        changes = factors.solve(-(transposed @ np.concatenate(errors)))
        return changes.reshape(self.size, *errors.shape[1:])[self._places]

    def covariances(self, at_parents: Array, at_children: Array) -> Array:
        """(N, D, D): of each node's unknowns."""
        factors, width = self._factored(at_parents, at_children, 0)[1], at_parents.shape[1]
        blocks = np.zeros((self.size, width, width))
        for node, place in enumerate(self._places[1:], 1):
            columns = factors.solve(np.eye(self.size * width, width, -place * width))
            blocks[node] = columns[place * width :][:width]
        return blocks

    def _factored(
        self, at_parents: Array, at_children: Array, damping: float
    ) -> tuple[sparse.spmatrix, SuperLU]:
        """The transposed Jacobian, and the factors of the normal equations."""
        jacobian = self._jacobian(at_parents * self._is_free[:, 0], at_children * self._is_free[:, 1])
        transposed = jacobian.T
        normal = (transposed @ jacobian).tocsr().T  # it is symmetric, and this way in columns
        diagonal = normal.diagonal()
        return transposed, _factors(normal + sparse.diags(damping * diagonal + (diagonal == 0)), "NATURAL")

    def _jacobian(self, at_parents: Array, at_children: Array) -> sparse.bsr_matrix:
        count, width = at_parents.shape[:2]
        blocks = np.stack([at_parents, at_children], axis=1).reshape(-1, width, width)
        layout = blocks, self._columns, 2 * np.arange(count + 1)
        return sparse.bsr_matrix(layout, shape=(count * width, self.size * width))


def _factors(matrix: sparse.spmatrix, order: str) -> SuperLU:
    """Of a positive definite matrix, which needs no pivoting."""
    return splu(matrix.tocsc(), order, diag_pivot_thresh=0, options={"SymmetricMode": True})


def _without_heading_bias(edges: Edges, covariances: Array) -> Array:
    """The measured motions. Steps are the edges from one node to the next that are not doubtful."""
    measured, is_step = edges.measured.pose.copy(), ~edges.doubtful & (edges.children == edges.parents + 1)
    if not is_step.any():
        return measured
    nodes = np.arange(max(edges.parents.max(), edges.children.max()) + 1)
    steps = np.tile(np.eye(3), (len(nodes), 1, 1))
    steps[edges.parents[is_step]] = measured[is_step, :3, :3]
    runs = np.cumsum(~np.isin(nodes, edges.children[is_step]))
    loops = edges.doubtful & (runs[edges.parents] == runs[edges.children])
    sigma = np.median(np.einsum("kii->k", covariances[is_step, 3:, 3:])) ** 0.5
    bias = heading_bias_of(steps, sigma, edges.parents[loops], edges.children[loops], measured[loops, :3, :3])
    measured[is_step, :3, :3] = measured[is_step, :3, :3] @ rotation_from_vector(bias)
    return measured


def _chordal(edges: Edges, covariances: Array, system: _System) -> Array:
    """Rotations as if they were any 3x3 matrices, made proper; then the positions, given those."""
    measured, parents = _without_heading_bias(edges, covariances), edges.parents
    translation, rotation = (
        np.einsum("kii->k", covariances[:, part, part])[:, None, None] ** -0.5
        for part in (slice(3), slice(3, 6))
    )
    # The transposes are the unknowns: R_child^T = measured^T R_parent^T.
    at_parents, at_children = -rotation * measured[:, :3, :3].transpose(0, 2, 1), rotation * np.eye(3)
    errors = at_parents * (parents == 0)[:, None, None] + at_children * (edges.children == 0)[:, None, None]
    matrices = system.least_squares(at_parents, at_children, errors).transpose(0, 2, 1)
    poses = np.tile(np.eye(4), (system.size, 1, 1))
    poses[1:, :3, :3] = nearest_rotation(matrices[1:])
    steps = poses[parents, :3, :3] @ measured[:, :3, 3:]
    errors = -translation * steps.transpose(0, 2, 1)
    poses[:, :3, 3] = system.least_squares(-translation, translation, errors)[:, 0]
    return poses
