"""What the exact clique is worth: other ways to pick the inliers from our own matches, each fitted alike."""

from collections.abc import Iterator

import numpy as np

import pmc_registration as pmc
from pmc_registration import paper
from pmc_registration.clock import Clock
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.geometry.fit import fit_rigid, fit_robustly, residuals
from pmc_registration.geometry.poses import Array
from pmc_registration.registration import Hints
from pmc_registration.registration.cloud.prepared import pyramids_of
from pmc_registration.registration.search.matching import EPSILON
from pmc_registration.registration.search.state import Log
from pmc_registration.registration.search.steps import draw, start
from scenarios.pairs import Pair

CLIQUE_SECONDS = 5.0
RANSAC_SAMPLES = 3_000_000  # meets the 0.99 rule down to about 1.2% of inliers


def max_core(adjacency: np.ndarray) -> np.ndarray:
    """The innermost k-core, which KISS-Matcher takes in place of a clique."""
    degrees, alive = adjacency.sum(axis=1), np.ones(len(adjacency), bool)
    core, level = alive, -1
    while alive.any():
        if degrees[alive].min() > level:
            core, level = alive, degrees[alive].min()
        leaving = alive & (degrees <= level)
        degrees, alive = degrees - adjacency[leaving].sum(axis=0), alive & ~leaving
    return np.flatnonzero(core)


def greedy_clique(adjacency: np.ndarray) -> np.ndarray:
    """Takes, again and again, the candidate with the most neighbours among the candidates."""
    clique, candidates = [], np.arange(len(adjacency))
    while len(candidates):
        clique.append(candidates[adjacency[np.ix_(candidates, candidates)].sum(axis=1).argmax()])
        candidates = candidates[adjacency[clique[-1], candidates]]
    return np.array(clique, dtype=int)


def selections(x: Array, y: Array, epsilon: float) -> dict[str, tuple[np.ndarray, bool]]:
    """The rows that each way picks, and whether it ran to its end."""
    graph = pmc.consistency_graph(x, y, epsilon)
    clique, adjacency = pmc.max_clique(graph, CLIQUE_SECONDS), graph.adjacency()
    picked = {
        "exact clique": (clique.vertices, clique.optimal),
        "greedy clique": (greedy_clique(adjacency), True),
        "k-core": (max_core(adjacency), True),
    }
    for name, width in (("RANSAC within ε/2", epsilon), ("RANSAC within ε", 2 * epsilon)):
        found = paper.register_correspondences(x, y, width, algorithm="ransac", step_budget=RANSAC_SAMPLES)
        picked[name] = found.inlier_indices, found.finished
    return picked


def judge_selections(pair: Pair) -> Iterator[dict]:
    """A record for each way, on a true pair's matches between the full surfaces."""
    clock, log = Clock(), Log()
    if pair.truth is None or not (
        search := start(pyramids_of(*pair.clouds(), clock), None, Hints(), log, clock)
    ):
        return
    draw(search, search.pair.recipes[0], RegistrationSettings().step_budget, log, clock)
    if not len(matches := log.draws[0].matches):
        return
    x, y, epsilon = matches[:, 0], matches[:, 1], EPSILON * log.voxel_size
    true = residuals(pair.truth, x, y) <= epsilon
    for name, (rows, finished) in selections(x, y, epsilon).items():
        yield {
            "selection": name,
            "size": len(rows),
            "true_share": float(true[rows].mean()) if len(rows) else 0.0,
            "finished": bool(finished),
            "right_by_svd": len(rows) >= 3 and pair.is_right(fit_rigid(x[rows], y[rows])),
            "right": len(rows) >= 3 and pair.is_right(fit_robustly(x[rows], y[rows], epsilon)),
        }
