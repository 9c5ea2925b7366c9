"""Several poses from several cliques, aligned roughly and ranked by how they fit the clouds."""

from dataclasses import dataclass

import numpy as np

from .. import _registration
from ..clique import Clique, Graph
from .cleaning import Floats
from .clock import Clock
from .description import Recipe
from .frames import rotations
from .hints import Hints

AGREES_WITHIN = 2.0  # voxels: a match this near its partner agrees with a pose
SAME_POSE = 2.5  # voxels: poses that move the cloud less than this apart (RMS) are one
ROUGH_SLACK = 2.0  # how much wider hints are taken for a pose that is not aligned yet


@dataclass(frozen=True, eq=False)
class Pair:
    """Both clouds, ready to test poses on."""

    source: _registration.Model
    target: _registration.Model
    source_is_smaller: bool
    landmarks: Floats
    """A few points with the mean and spread of the smaller cloud, to tell poses apart."""

    def signatures(self, poses: Floats) -> Floats:
        """Vectors whose distances are the RMS distances between the smaller cloud's copies."""
        turn, shift = rotations(poses), poses[:, None, 9:]
        if self.source_is_smaller:
            moved = self.landmarks @ turn.transpose(0, 2, 1) + shift
        else:
            moved = (self.landmarks - shift) @ turn
        return moved.reshape(len(poses), self.landmarks.size) / np.float32(np.sqrt(len(self.landmarks)))


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """Distinct poses, best first. Some may be mirrored."""

    poses: Floats
    tallies: Floats
    """(K, 2, 3, 3, 3): for each cloud, the scatter of the normals that lie on, beside and in view of the other."""
    scores: np.ndarray

    @classmethod
    def none(cls) -> "Hypotheses":
        return cls(np.empty((0, 12), np.float32), np.empty((0, 2, 3, 3, 3), np.float32), np.empty(0))

    @property
    def mirrored(self) -> np.ndarray:
        return np.linalg.det(rotations(self.poses)) < 0

    def best_proper(self) -> int | None:
        proper = np.flatnonzero(~self.mirrored)
        return int(proper[0]) if len(proper) else None


def landmarks_of(points: Floats) -> Floats:
    mean = points.mean(axis=0)
    variances, axes = np.linalg.eigh(np.einsum("ki,kj->ij", points - mean, points - mean) / len(points))
    arms = (axes * np.sqrt(3 * np.maximum(variances, 0))).T
    return np.vstack([mean + arms, mean - arms])


def draw(matches: Floats, graph: Graph, clique: Clique, recipe: Recipe, clock: Clock) -> Floats:
    """(K, 13): the pose of the maximum clique, then those of further ones, each with its support."""
    return _registration.draw_hypotheses(
        matches, graph.bits, clique.vertices, recipe.seeds, AGREES_WITHIN * recipe.voxel, clock.limits()
    )


def rank(
    pair: Pair, drawn: Floats, earlier: Hypotheses, recipe: Recipe, hints: Hints, clock: Clock
) -> Hypotheses:
    """Aligns the most promising of the drawn poses, and ranks them together with the earlier ones."""
    drawn = drawn[hints.allow(drawn[:, :12], ROUGH_SLACK)]
    poses, support = drawn[:, :12], drawn[:, 12]
    promise = _registration.screen(pair.source, pair.target, poses, clock.limits())[:, 0] * support**0.25
    promise[:1] = np.inf  # the maximum clique always has its say
    poses = np.vstack([hints.guesses(), poses[_distinct(pair, poses, promise, recipe.refined)]])
    poses = _registration.align_coarsely(pair.source, pair.target, poses, clock.limits())
    poses = poses[hints.allow(poses)]
    tallies = _registration.tally(pair.source, pair.target, poses, clock.limits()).reshape(-1, 2, 3, 3, 3)

    poses, tallies = np.vstack([earlier.poses, poses]), np.vstack([earlier.tallies, tallies])
    scores = score(tallies)
    kept = _distinct(pair, poses, scores, len(poses))
    return Hypotheses(poses[kept], tallies[kept], scores[kept])


def score(tallies: Floats) -> np.ndarray:
    on, beside, through = np.einsum("ksfii->fk", tallies)
    weakest = np.linalg.eigvalsh(tallies[:, :, 0].sum(axis=1))[:, 0]
    return np.sqrt(on * np.maximum(weakest, 0)) * on / (on + beside + 3 * through + 1)


def _distinct(pair: Pair, poses: Floats, merit: np.ndarray, most: int) -> list[int]:
    """The best poses, leaving out each that is the same as a better one."""
    order = np.argsort(-merit, kind="stable")[: 4 * most]
    signatures = pair.signatures(poses[order])
    same = np.square(signatures[:, None] - signatures).sum(axis=2) < SAME_POSE**2
    covered = np.zeros(len(order), bool)
    kept: list[int] = []
    for i in range(len(order)):
        if not covered[i] and len(kept) < most:
            kept.append(order[i])
            covered |= same[i]
    return kept
