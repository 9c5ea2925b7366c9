"""Gathers what the verdict rests on: the best pose of a search, refined, and the evidence about it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...clock import Clock
from ..frames import is_proper, packed
from ..profiles import COARSER
from ..search.hypotheses import SAME_POSE
from ..search.pair import Pair
from ..search.refinement import Refined, refine
from ..search.state import Search
from .covariance import Uncertainty, uncertainty_of
from .evidence import Evidence
from .standing import Standing, confidence_from

VETO_STEEPNESS = 8.0  # log odds for a factor of e in how well the pose is constrained
ONE_CORNER = 10.0  # voxels of radius. Scans that see all round and share no more may be of two buildings
MOST_THROUGH, WEAK_SCORE = 0.16, 30.0  # the share of solid probes in free space, for a pose with that score
WORTH_CHECKING, UNMISTAKABLE = 0.02, 0.99995  # confidences between which a narrow view gets a second opinion


@dataclass(frozen=True, eq=False)
class BestPose:
    standing: Standing
    refined: Refined
    uncertainty: Uncertainty
    fits_hints: bool
    sees_all_round: bool

    @property
    def confidence(self) -> float:
        """By this search alone."""
        least = min(self.uncertainty.constraint, self._over_chance if self.sees_all_round else math.inf)
        constrained = VETO_STEEPNESS * math.log(max(least, 1e-3))
        return confidence_from(min(self.standing.odds, constrained)) * self.fits_hints

    @property
    def _over_chance(self) -> float:
        """Under 1 where scans that see all round share only a corner, or fit weakly against their rays."""
        evidence, best = self.standing.evidence, self.standing.best
        excused = MOST_THROUGH * max(evidence.scores[best] / WEAK_SCORE, 1)
        corners = (evidence.findings["extent"][best] / ONE_CORNER) ** 2
        return float(min(corners, excused / evidence.solid_through[best]))


@dataclass(frozen=True, eq=False)
class Assessment:
    search: Search
    best: BestPose | None
    """None if no proper pose agrees with the hints."""
    needs_second_opinion: bool = False
    """A narrow view of near walls gets voxels so small that whatever repeats further off is dust."""
    second_opinion: float = 0.0
    """The confidence with larger voxels, under which those aliases show, counted alike."""


def assess(search: Search, certain: float, clock: Clock) -> Assessment:
    """`certain` is the confidence that ends the search."""
    with clock.stage("verdict"):
        if (standing := standing_of(search, clock)) is None:
            return Assessment(search, None)
    with clock.stage("refine"):
        refined, uncertainty = refinement_of(search.pair, standing.pose, clock)
    fits_hints = bool(search.hints.allow(packed(refined.pose))[0])
    best = BestPose(standing, refined, uncertainty, fits_hints, search.pair.sees_all_round)
    counts = search.has_cliques or best.confidence >= certain
    is_doubtful = counts and WORTH_CHECKING < best.confidence < UNMISTAKABLE
    return Assessment(search, best, is_doubtful and search.pair.is_narrow(clock))


def with_second_opinion(first: Assessment, coarser: Search | None, clock: Clock) -> Assessment:
    if first.best is None or coarser is None or (standing := standing_of(coarser, clock)) is None:
        return first
    poses = first.best.standing.pose.repeat(2)
    poses["translation"] /= COARSER
    poses[1:] = standing.pose
    is_same = np.linalg.norm(np.subtract(*coarser.pair.signatures(poses))) < SAME_POSE
    odds = (first.best.standing.odds + standing.odds) / 2
    return replace(first, second_opinion=confidence_from(odds) * float(is_same))


def standing_of(search: Search, clock: Clock) -> Standing | None:
    with refining_the_best(search, clock):
        evidence = Evidence.of(search, clock)
        return None if evidence is None else Standing.of(evidence, search.hints)


@contextmanager
def refining_the_best(search: Search, clock: Clock) -> Iterator[None]:
    """A spare thread meanwhile refines the pose with the best score, which is usually the one chosen."""
    best = search.ranked.poses[:1]
    with clock.helper() as hand_over:
        if clock.threads > 1 and is_proper(best).any():
            hand_over(partial(refinement_of, search.pair, best))
        yield


def refinement_of(pair: Pair, pose: np.ndarray, clock: Clock) -> tuple[Refined, Uncertainty]:
    """Of one Pose record."""
    if (key := pose.tobytes()) not in pair.refinements:
        refined = refine(pair, pose, clock)
        pair.refinements[key] = refined, uncertainty_of(refined, pair, clock)
    return pair.refinements[key]
