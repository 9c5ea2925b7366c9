"""Several poses from several cliques, aligned roughly and ranked by how they fit the clouds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import _registration
from ...clique import Clique, Graph
from ...clock import Clock
from ...geometry.spaces import Space
from ..frames import joined
from ..hints import Hints
from ..profiles import Recipe
from .pair import Pair
from .tallies import promise, score

AGREES_WITHIN = 2.0  # voxels: a match this near its partner agrees with a pose
SAME_POSE = 2.0  # voxels: poses that move the cloud less than this apart (RMS) are one
CONVERGED = 0.5  # voxels, likewise: aligned poses this near would score alike
MOST_TALLIED = 48  # at a time: a map's many probes make each tally dear
MOST_KEPT = 64
ROUGH_SLACK = 2.0  # how much wider hints are taken for a pose that is not aligned yet


class Sieve(NamedTuple):
    probes: int
    rounds: int
    """Of ICP, before the probes are counted."""
    scale: float
    """Voxels: how rough the poses are."""
    kept: int
    """For each pose that is wanted in the end."""


SIEVES = Sieve(probes=96, rounds=0, scale=1.5, kept=4), Sieve(probes=192, rounds=3, scale=0.7, kept=1)


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Distinct poses, best first. Some may be mirrored."""

    poses: np.ndarray
    tallies: np.ndarray
    """Of each cloud, the scatter of the normals on, beside and in front of the other."""
    scores: np.ndarray

    @classmethod
    def none(cls) -> "Hypotheses":
        return cls(np.empty(0, _registration.POSE), np.empty(0, _registration.TALLY), np.empty(0))


def draw(
    matches: np.ndarray, graph: Graph, clique: Clique, recipe: Recipe, space: Space, clock: Clock
) -> np.ndarray:
    """Hypothesis records: the pose of the maximum clique, then those of further ones."""
    rules = recipe.seeds, AGREES_WITHIN * recipe.voxel, space.is_planar
    return _registration.draw_hypotheses(matches, graph.bits, clique.vertices, *rules, clock.limits())


def promising(pair: Pair, drawn: np.ndarray, most: int, clock: Clock, trust: float = 0.4) -> np.ndarray:
    """Which Hypothesis records to align. Their support counts to the power `trust`; the first always does.

    A few probes sift them all. A few more align the better ones a little, and sift those again.
    """
    poses, weights = drawn["pose"], drawn["support"] ** trust
    for sieve in SIEVES:
        if sieve.rounds:
            poses = align(pair, poses, clock, sieve.probes, sieve.rounds)
        merits = weights * promise(tally(pair, poses, clock, sieve.probes, sieve.scale))
        merits[:1] = np.inf
        kept = _distinct(pair, poses, merits, sieve.kept * most)
        poses, weights = poses[kept], weights[kept] ** 0.5
    return poses


def rank(pair: Pair, poses: np.ndarray, earlier: Hypotheses, hints: Hints, clock: Clock) -> Hypotheses:
    """Aligns rough poses, and ranks them together with the earlier ones."""
    poses = align(pair, poses, clock)
    poses = poses[hints.level(poses)]
    known, both = len(earlier.poses), joined(earlier.poses, poses)
    fresh = _distinct(pair, both, -np.arange(len(both)), len(both), CONVERGED)
    poses = both[fresh[fresh >= known]]
    if len(poses) > MOST_TALLIED:
        poses = poses[np.argsort(-pair.count_on(poses, clock), kind="stable")[:MOST_TALLIED]]
    tallies = joined(earlier.tallies, tally(pair, poses, clock))
    poses, scores = joined(earlier.poses, poses), score(tallies)
    kept = _distinct(pair, poses, scores, MOST_KEPT)
    return Hypotheses(poses[kept], tallies[kept], scores[kept])


def align(pair: Pair, poses: np.ndarray, clock: Clock, probes: int = 400, rounds: int = 10) -> np.ndarray:
    return _registration.align_coarsely(pair.source, pair.target, poses, probes, rounds, clock.limits())


def tally(pair: Pair, poses: np.ndarray, clock: Clock, probes: int = 0, scale: float = 0.5) -> np.ndarray:
    """Of all probes, unless a number is given. A gap of `scale` voxels counts a quarter."""
    return _registration.tally(pair.source, pair.target, poses, probes, scale, clock.limits())


def _distinct(
    pair: Pair, poses: np.ndarray, merit: np.ndarray, most: int, apart: float = SAME_POSE
) -> np.ndarray:
    """The best poses, leaving out each that is the same as a better one."""
    order = np.argsort(-merit, kind="stable")[: 4 * most]
    return _registration.distinct(poses, order, pair.landmarks, not pair.source_is_smaller, apart, most)
