"""What can be read from Tally records, which count the probes on, beside and in front of the other cloud."""

from typing import TypeVar

import numpy as np

from ... import _registration
from ...geometry.poses import Array

Score = TypeVar("Score", float, np.ndarray)

THROUGH_WEIGHT = 3.0  # a probe in free space counts as this many that merely miss
CHANCE_SCORE = 2.0  # added to both scores of a margin, so that two poor poses are never far apart


def count_on(tallies: np.ndarray) -> Array:
    return np.einsum("...ii", tallies["on"]).astype(float)


def fit_share(tallies: np.ndarray) -> Array:
    """The share of the probes that fit, of those that meet the other cloud or its rays."""
    on = count_on(tallies)
    return on / (on + tallies["beside"] + THROUGH_WEIGHT * tallies["seen_through"] + 10)


def score(tallies: np.ndarray, through_weight: float = THROUGH_WEIGHT) -> np.ndarray:
    """Probes that lie on the other cloud, above all those that face the rarest way, so that ground and one
    wall earn nothing; cut sharply by the share that lies beside it or where its sensor saw nothing."""
    on, against = count_on(tallies), tallies["beside"] + through_weight * tallies["seen_through"]
    return np.sqrt(on * _registration.rarest(tallies)) * (on / (on + against + 1)) ** 3


def promise(tallies: np.ndarray) -> np.ndarray:
    """Like `score`, for a few probes and a rough pose. Overlap counts for little: any plane gives it."""
    on = count_on(tallies) + 1
    against = (1 + tallies["beside"] / on) * (1 + THROUGH_WEIGHT * tallies["seen_through"] / on) ** 1.6
    return (_registration.rarest(tallies) + 0.3) ** 0.8 * on**0.2 / against


def margin(own: float, other: Score) -> Score:
    """How many times better one score is than another."""
    return (own + CHANCE_SCORE) / (other + CHANCE_SCORE)


def summed(tallies: list[np.ndarray]) -> np.ndarray:
    """Each pose's record, over several pairs of clouds."""
    total, stacked = np.zeros_like(tallies[0]), np.stack(tallies)
    for name in total.dtype.names or ():
        total[name] = stacked[name].sum(axis=0)
    return total
