"""Several poses from several cliques, aligned roughly and ranked by how they fit the clouds."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .. import _registration
from ..clique import Clique, Graph
from .anchors import Anchors
from .cleaning import Floats
from .clock import Clock
from .description import Recipe
from .frames import rotations
from .hints import Hints

Score = TypeVar("Score", float, np.ndarray)

AGREES_WITHIN = 2.0  # voxels: a match this near its partner agrees with a pose
SAME_POSE = 2.5  # voxels: poses that move the cloud less than this apart (RMS) are one
RIVAL_DISTANCE = 5.0  # voxels (RMS): nearer poses are mostly the best one, not yet converged
THROUGH_WEIGHT = 3.0  # a probe in free space counts as this many that merely miss
UNSEEN_RIVAL = 3.0, 8.0  # scores with and without free space that chance reaches, where a prior hides rivals
CHANCE_SCORE = 2.0  # added to both scores of a lead, so that two poor poses are never far apart
ROUGH_SLACK = 2.0  # how much wider hints are taken for a pose that is not aligned yet


@dataclass(frozen=True, eq=False)
class Pair:
    """Both clouds, ready to test poses on."""

    source: _registration.Model
    target: _registration.Model
    source_is_smaller: bool
    landmarks: Floats
    """A few points with the mean and spread of the smaller cloud, to tell poses apart."""
    anchors: Anchors
    """Of the smaller cloud."""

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
    """(K, 2, 3, 3, 3): of each cloud, the scatter of the normals on, beside and in front of the other."""
    scores: np.ndarray

    @classmethod
    def none(cls) -> "Hypotheses":
        return cls(np.empty((0, 12), np.float32), np.empty((0, 2, 3, 3, 3), np.float32), np.empty(0))

    def standing(self, pair: Pair, hints: Hints) -> "Standing | None":
        """Of the best pose that is not mirrored, if there is one."""
        proper = np.linalg.det(rotations(self.poses)) > 0
        if not proper.any():
            return None
        best = np.argmax(proper)
        signatures = pair.signatures(self.poses)
        rivals = proper & (np.linalg.norm(signatures - signatures[best], axis=1) > RIVAL_DISTANCE)
        shape_scores = score(self.tallies, through_weight=0)
        unseen, shape_unseen = (0.0, 0.0) if hints.prior is None else UNSEEN_RIVAL
        return Standing(
            pose=self.poses[best],
            score=float(self.scores[best]),
            rival=float(self.scores[rivals].max(initial=unseen)),
            mirrored=float(self.scores[~proper].max(initial=0)),
            shape_score=float(shape_scores[best]),
            shape_rival=float(shape_scores[rivals].max(initial=shape_unseen)),
        )


@dataclass(frozen=True, eq=False)
class Standing:
    """A pose's score beside those of its best rival and the best mirror image."""

    pose: Floats
    score: float
    rival: float
    mirrored: float
    shape_score: float
    """Leaves free space out."""
    shape_rival: float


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
    tallies = tally(pair, poses, clock)

    poses, tallies = np.vstack([earlier.poses, poses]), np.vstack([earlier.tallies, tallies])
    scores = score(tallies)
    kept = _distinct(pair, poses, scores, len(poses))
    return Hypotheses(poses[kept], tallies[kept], scores[kept])


def tally(pair: Pair, poses: Floats, clock: Clock) -> Floats:
    return _registration.tally(pair.source, pair.target, poses, clock.limits()).reshape(-1, 2, 3, 3, 3)


def lead(own: float, other: Score) -> Score:
    """How many times better one score is than another."""
    return (own + CHANCE_SCORE) / (other + CHANCE_SCORE)


def score(tallies: Floats, through_weight: float = THROUGH_WEIGHT) -> np.ndarray:
    """Probes that lie on the other cloud, above all those that face the rarest way, so that ground and one
    wall earn nothing; cut sharply by the share that lies beside it or where its sensor saw nothing."""
    both = tallies.sum(axis=1, dtype=float)
    on, beside, through = np.einsum("kfii->fk", both)
    rarest = np.maximum(np.linalg.eigvalsh(both[:, 0])[:, 0], 0)
    return np.sqrt(on * rarest) * (on / (on + beside + through_weight * through + 1)) ** 3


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
