"""From matches to a pose as in the paper: the largest consistent set, by clique or by RANSAC, then SVD."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _paper
from ..clique import Clique
from ..clique.consistency import EPSILON, consistency_graph_within
from ..clique.solve import native_budgets
from ..clock import Clock
from ..config.paper import MethodSettings
from ..geometry.fit import FEWEST_MATCHES, fit_rigid
from ..geometry.points import as_matches
from ..geometry.poses import Array
from .algorithms import max_clique


@dataclass(frozen=True, eq=False)
class Alignment:
    """A pose without a verdict: the paper neither refines nor checks it."""

    transform: Array
    """4x4, maps source points into the target's frame. The identity where nothing was `found`."""
    matches: Array
    """(M, 2, 3): every candidate match, as a source point and a target point."""
    inlier_indices: np.ndarray
    """The rows of `matches` in the clique, which is the paper's I*, or in RANSAC's consensus set."""
    epsilon: float
    """0 where the clouds gave none."""
    clique: Clique | None
    """With its bound. None for RANSAC, and where it never came to a graph."""
    finished: bool
    """No budget cut the work: the clique is proved the largest, or RANSAC met its stopping rule."""

    @property
    def found(self) -> bool:
        """The inliers are enough to fit a pose to, be it right or wrong."""
        return _fix_a_pose(self.matches[self.inlier_indices])

    @classmethod
    def nothing(cls, epsilon: float, finished: bool) -> "Alignment":
        return cls(np.eye(4), np.empty((0, 2, 3)), np.empty(0, np.int64), epsilon, None, finished)


def register_correspondences(x: ArrayLike, y: ArrayLike, epsilon: float, **settings: Any) -> Alignment:
    """The pose from matches, row by row. Settings: algorithm, time_budget, step_budget, threads, seed."""
    method = MethodSettings.from_keywords(settings)
    clock = Clock.starting_now(method.time_budget)
    return align(*as_matches(x, y), EPSILON.check("epsilon", epsilon), method, clock)


def align(x: Array, y: Array, epsilon: float, method: MethodSettings, clock: Clock) -> Alignment:
    clique, inliers, finished = None, np.empty(0, np.int64), False
    if method.algorithm == "ransac":
        # Matches within ε/2 of one motion are pairwise consistent within ε, so the two thresholds are alike.
        budgets = native_budgets(clock.budget(), method.step_budget)
        rows, finished = _paper.ransac(x, y, epsilon / 2, method.seed, *budgets)
        inliers = rows.astype(np.int64)
    elif (graph := consistency_graph_within(clock.budget(), x, y, epsilon, method.threads)) is not None:
        clique = max_clique(graph, clock.budget(), method.threads, method.algorithm, method.step_budget)
        inliers, finished = clique.vertices, clique.optimal
    matches = np.stack([x, y], axis=1)
    transform = fit_rigid(x[inliers], y[inliers]) if _fix_a_pose(matches[inliers]) else np.eye(4)
    return Alignment(transform, matches, inliers, epsilon, clique, finished)


def _fix_a_pose(matches: Array) -> bool:
    return all(len(set(map(tuple, matches[:, side].tolist()))) >= FEWEST_MATCHES for side in (0, 1))
