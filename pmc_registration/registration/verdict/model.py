"""From the evidence to the best pose and the odds that it is right. `weights.py` holds all that is fitted.

A pose must stand by itself, and beat all others. Either can be done in a few ways, the cases. The odds of
the cases add up, and then so do the doubts, which are their inverses.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...geometry.spaces import Space
from . import planar_weights, weights
from .evidence import Evidence, Measures

Weights = Mapping[str, float]


def weighed(measures: Measures, case: Weights) -> np.ndarray:
    names = [name for name in case if name != "bias"]
    if not names:
        return np.full_like(next(iter(measures.values())), case.get("bias", 0.0))
    return np.dot([case[name] for name in names], [measures[name] for name in names]) + case.get("bias", 0.0)


@dataclass(frozen=True)
class Model:
    """All its answers are log odds."""

    merit: Weights
    alone: Mapping[str, Weights]
    beside: Mapping[str, Weights]

    def merits(self, evidence: Evidence, standing: np.ndarray) -> np.ndarray:
        """Up to a constant: which pose is the right one, if any is."""
        return weighed(evidence.among(standing), self.merit)

    def by_itself(self, evidence: Evidence, pose: int) -> float:
        cases = [weighed(evidence.alone, case)[pose] for case in self.alone.values()]
        return float(np.logaddexp.reduce(cases))

    def over_others(self, evidence: Evidence, pose: int, others: np.ndarray) -> float:
        names = {name for case in self.beside.values() for name in case} - {"bias"}
        measures = {name: evidence.beside(pose, others, name) for name in names}
        each = np.logaddexp.reduce([weighed(measures, case) for case in self.beside.values()], axis=0)
        return -float(np.logaddexp.reduce(-each, initial=-np.inf))


FITTED = {
    space: Model(fitted.MERIT, fitted.ALONE, fitted.BESIDE)
    for space, fitted in ((Space.SE3, weights), (Space.SE2, planar_weights))
}
