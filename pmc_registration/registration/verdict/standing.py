"""Chooses the best pose, and gives its odds by itself and against the others. Odds here are logarithms."""

import math
from dataclasses import dataclass

import numpy as np

from ..frames import is_proper
from ..hints import Hints
from ..search.hypotheses import SAME_POSE, Hypotheses
from ..search.pair import Pair
from ..search.tallies import CHANCE_SCORE
from .evidence import Evidence
from .model import FITTED, Model

ROTATED = 0.5  # radians: a prior rules out aliases that are rotated further, but none by their position
BETTER_FIT = 3.0  # the merit by which a pose that the hints or a mirror rule out is the better one
LEAST_FIT = 0.25, 12.0  # an alternative has this share of the best score, or this score, whichever is less
SCORE_SOFTNESS = 4.0  # the merit by which an alternative's score falls by a factor of e


def confidence_from(odds: float) -> float:
    """Never quite 0 or 1."""
    return 1 / (1 + math.exp(-min(max(odds, -30), 30)))


@dataclass(frozen=True, eq=False)
class Standing:
    """The best pose, and how it stands before it is refined."""

    evidence: Evidence
    best: int
    merits: np.ndarray
    by_itself: float
    over_others: float
    """The odds against all of them together."""
    over_mirror: float
    over_excluded: float
    """Over the poses that the prior excludes."""

    @classmethod
    def of(cls, evidence: Evidence, hints: Hints, model: Model | None = None) -> "Standing":
        model = model or FITTED[evidence.space]
        proper, allowed = is_proper(evidence.poses), hints.allow(evidence.poses)
        merits = model.merits(evidence, proper)
        best = int(np.argmax(np.where(proper & allowed, merits, -np.inf)))
        traces = np.einsum("kij,ij->k", evidence.poses["rotation"], evidence.poses["rotation"][best])
        others = evidence.others_of(best, proper & (allowed | (traces > 1 + 2 * math.cos(ROTATED))))

        def over(others: np.ndarray) -> float:
            return float(merits[best] + BETTER_FIT - merits[others].max(initial=-np.inf))

        return cls(
            evidence,
            best,
            merits,
            model.by_itself(evidence, best),
            model.over_others(evidence, best, others),
            over(~proper),
            over(proper & ~allowed),
        )

    @property
    def pose(self) -> np.ndarray:
        """One Pose record, in an array."""
        return self.evidence.poses[[self.best]]

    @property
    def odds(self) -> float:
        fitted = -float(np.logaddexp(-self.by_itself, -self.over_others))
        return min(fitted, 2 * self.over_mirror, 2 * self.over_excluded)

    def alternatives(self, pair: Pair, ranked: Hypotheses) -> tuple[np.ndarray, np.ndarray]:
        """The other distinct poses that fit, and their scores, which fall from 1."""
        inspected, own = self.evidence.rows, self.evidence.rows[self.best]
        relative = np.exp(np.minimum(self.merits - self.merits[self.best], 0) / SCORE_SOFTNESS)
        # The rest follow the weakest that was inspected, as their quick scores do.
        proper, quick = is_proper(ranked.poses), ranked.scores + CHANCE_SCORE
        unmirrored = proper[inspected]
        scores = np.minimum(quick / quick[inspected[unmirrored]].min(), 1) * relative[unmirrored].min()
        scores[inspected] = relative
        signatures = pair.signatures(ranked.poses)
        fits = proper & (ranked.scores >= min(LEAST_FIT[0] * ranked.scores[own], LEAST_FIT[1]))
        rows = np.flatnonzero(fits & (np.linalg.norm(signatures - signatures[own], axis=1) > SAME_POSE))
        rows = rows[np.argsort(-scores[rows], kind="stable")]
        return ranked.poses[rows], scores[rows]
