"""The odds that two groups fit together under a pose. They are logarithms.

A pair's own odds are the start. Other pairs that give the same pose raise them, and so does a good fit of
all the clouds that meet; free space that is entered, and a second hypothesis that fits, lower them. The
weights are rounded from a logistic fit to the joins of the scenes in `benchmarks.multiway.views`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..registration import count_on, score

OWN, AGREEING, FIT, MARGIN, CONTRADICTION, BIAS = 0.45, 1.0, 0.55, 1.05, 0.75, -4.6
# Beyond these, more is no safer: pairs that agree, as neighbouring clouds err alike; the score; the margin.
MOST_AGREEING, BEST_SCORE, WIDEST_MARGIN = 4, 200.0, 4.0
CHANCE_SCORE, NOISE = 8.0, 0.03  # what any pose may score; probes seen through for each that fits
# A place repeats if one in ten of its pairs has a wrong pose with this score. It takes this many to tell.
ALIAS_SCORE, FEWEST_PAIRS = 20.0, 15
# Where it may, a refused pair is borne out only with this margin, and with at most this many times the
# contradiction of the joins so far: aliases differ in a few pallets or cars.
ALIAS_MARGIN, UNUSUAL = 2.0, 2.0
OUTCLASSED = 3.0  # the odds lost for each factor of e by which the aliases score higher


def contradiction(tally: np.ndarray) -> float:
    return float(tally["seen_through"][0] / (count_on(tally)[0] + 1))


@dataclass(frozen=True)
class Scene:
    """What the pairs so far have shown of the place and the sensor."""

    alias_score: float
    may_repeat: bool
    usual_contradiction: float

    @classmethod
    def of(cls, wrong_scores: Sequence[float], joined: Sequence[np.ndarray]) -> "Scene":
        """From each pair's second best pose, and the tallies of the pairs that were joined."""
        alias = float(np.quantile(wrong_scores, 0.9))
        usual = float(np.median(list(map(contradiction, joined)) or [0.0]))
        return cls(alias, alias > ALIAS_SCORE or len(wrong_scores) < FEWEST_PAIRS, usual)


@dataclass(frozen=True, eq=False)
class Support:
    """What speaks for one hypothesis."""

    own: float
    """The odds of the best pair that gives it."""
    agreeing: int
    """The pairs that do."""
    tally: np.ndarray
    """Of all the clouds that meet under it."""
    best_score: float
    """Of any one pair among them."""
    is_alone: bool
    """Only one pair overlaps."""
    runner_up: float
    """The score of the best other hypothesis."""

    @property
    def doubt(self) -> str:
        """The code of what speaks most against it, where the pair itself was accepted."""
        if contradiction(self.tally) > 4 * NOISE:
            return "inconsistent"
        return "ambiguous" if self.runner_up > CHANCE_SCORE else "low_overlap"

    @property
    def margin(self) -> float:
        return min((score(self.tally)[0] + CHANCE_SCORE) / (self.runner_up + CHANCE_SCORE), WIDEST_MARGIN)

    def odds(self, scene: Scene) -> float:
        own_score, entered = float(score(self.tally)[0]), contradiction(self.tally)
        odds = (
            OWN * self.own
            + AGREEING * math.log(1 + min(self.agreeing, MOST_AGREEING))
            + FIT * math.log(min(own_score, BEST_SCORE) + CHANCE_SCORE)
            + MARGIN * math.log(self.margin)
            - CONTRADICTION * math.log(entered + NOISE)
            + BIAS
        )
        is_clean = entered <= UNUSUAL * scene.usual_contradiction + 1 / (count_on(self.tally)[0] + 1)
        outclassed = scene.alias_score / (self.best_score + CHANCE_SCORE)
        stands_out = is_clean and self.margin > ALIAS_MARGIN and outclassed < 1
        if self.is_alone or (scene.may_repeat and not stands_out):
            odds = min(odds, self.own)
        # Among many pairs, one that fits worse than the aliases do may well be another.
        return odds - OUTCLASSED * math.log(max(outclassed, 1))
