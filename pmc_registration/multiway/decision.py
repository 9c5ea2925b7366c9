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
LONE_MARGIN = 2.0  # from which the other clouds can bear out a pose that only one pair gives
# A place repeats if one in ten of its pairs has a wrong pose with this score. It takes this many to tell.
ALIAS_SCORE, FEWEST_PAIRS = 20.0, 15
# Until then, the other clouds add at most these odds to a pair's own, and only with the widest margin.
MOST_ADDED = 3.0
# Where it repeats they add nothing, as a cloud from the next aisle fits them all. These odds are lost for
# each factor of e by which the aliases score higher, and by which the contradiction is unusual: aliases
# differ in a few pallets or cars.
OUTCLASSED, CONTRADICTED = 3.0, 1.5
UNUSUAL, STRAY = 2.0, 0.01  # times the contradiction of the joins so far, and this much besides


def contradiction(tally: np.ndarray) -> float:
    return float(tally["seen_through"][0] / (count_on(tally)[0] + 1))


@dataclass(frozen=True)
class Scene:
    """What the pairs so far have shown of the place and the sensor."""

    alias_score: float
    is_known: bool
    usual_contradiction: float

    @property
    def repeats(self) -> bool:
        return self.alias_score > ALIAS_SCORE

    @classmethod
    def of(cls, wrong_scores: Sequence[float], joined: Sequence[np.ndarray]) -> "Scene":
        """From each pair's second best pose, and the tallies of the pairs that were joined."""
        alias = float(np.quantile(wrong_scores, 0.9))
        usual = float(np.median(list(map(contradiction, joined)) or [0.0]))
        return cls(alias, len(wrong_scores) >= FEWEST_PAIRS, usual)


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
        if self.is_alone or scene.repeats or (self.agreeing < 2 and self.margin < LONE_MARGIN):
            odds = min(odds, self.own)
        if scene.repeats:
            odds -= OUTCLASSED * math.log(max(scene.alias_score / (self.best_score + CHANCE_SCORE), 1))
            odds -= CONTRADICTED * math.log(max(entered / (UNUSUAL * scene.usual_contradiction + STRAY), 1))
        return odds if scene.is_known else min(odds, self.own + MOST_ADDED * (self.margin == WIDEST_MARGIN))
