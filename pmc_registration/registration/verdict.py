"""Whether the best pose is safe to put in a pose graph."""

from dataclasses import dataclass

import numpy as np

from .hypotheses import Hypotheses
from .refinement import Refined, Uncertainty


@dataclass(frozen=True)
class Verdict:
    confidence: float
    doubt: str
    """The code of what speaks most against the pose."""


def judge(hypotheses: Hypotheses, best: int, refined: Refined, uncertainty: Uncertainty) -> Verdict:
    score = hypotheses.scores[best]
    rival = max(np.delete(hypotheses.scores, best)[~np.delete(hypotheses.mirrored, best)], default=0)
    if uncertainty.weakest <= 0:
        return Verdict(0.0, "degenerate")
    return Verdict(float(np.clip(min(score / 200, 1 - rival / max(score, 1e-9)), 0, 1)), "low_overlap")
