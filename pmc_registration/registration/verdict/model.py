"""Whether the best pose is safe to put in a pose graph.

Everything here is in log odds, with 0 at the default threshold. A pose needs one of two cases in its favour,
and must pass three vetoes. The weights of the cases are logistic fits on real pairs; docs/how-it-works.md
has the method.
"""

import math

from ..search.hypotheses import lead
from ..search.refinement import Refined
from .covariance import Uncertainty
from .evidence import Evidence, Standing
from .reasons import Verdict

CERTAIN = 0.85  # the confidence from which further attempts, and the rivals they may find, are skipped

WIDEST_MARGIN = 6.0  # beyond this lead over the rival, more is no safer
LEAST_MARGIN = 1.8, 3.0  # the lead under which a pose is ambiguous: over a weak rival, and over a strong one
STRONG_RIVAL = 75.0  # a score that only symmetry reaches; there, scan lines that coincide can double a score
MIRROR_LEAD = 1.1  # the lead from which a mirror image is the better fit
VETO_STEEPNESS = 8.0  # log odds for a factor of e
SERIOUS_SCORE = 15.0  # poses below it are chance alignments, not worth naming as mirrored or ambiguous
SERIOUS_OVERLAP = 0.5  # likewise
SERIOUS_CONTRADICTION = 0.04  # seen-through probes for each near one; moving objects cause up to half of it


def case_from_free_space(evidence: Evidence) -> float:
    """The sensors saw much of each other's surfaces, and hardly ever through them."""
    through = (evidence.seen_through + 2) / (evidence.in_sight + 10) + 0.02
    margin = min(evidence.margin, WIDEST_MARGIN)
    return 4.6 * math.log(margin) - 3.5 * math.log(through) + 5.0 * math.log(evidence.extent + 1) - 32.0


def case_from_shape(evidence: Evidence) -> float:
    """For clouds whose origin is not the sensor: a strong fit, far ahead of every other.

    Free space that contradicts it counts, unless the fit is so tight that the origin must be to blame.
    """
    fit = 2.6 * math.log(evidence.shape_margin) + 1.3 * math.log(evidence.shape_score + 1)
    uncontradicted = 4 * math.log(0.015 / (evidence.contradiction + 0.001))
    tight = 4 * math.log(evidence.tightness / 1.5)
    return min(fit + 2.4 * math.log(evidence.extent + 1) - 16.3, max(uncontradicted, tight))


def judge(standing: Standing, refined: Refined, uncertainty: Uncertainty) -> Verdict:
    evidence = Evidence.of(standing, refined, uncertainty.extent)
    unmirrored = _veto(MIRROR_LEAD * lead(standing.score, standing.mirrored))
    held = _veto(uncertainty.hold)
    least_margin = max(LEAST_MARGIN[0], LEAST_MARGIN[1] * min(standing.rival / STRONG_RIVAL, 1))
    unrivalled = _veto(max(evidence.margin, evidence.shape_margin) / least_margin)
    odds = min(max(case_from_free_space(evidence), case_from_shape(evidence)), unmirrored, held, unrivalled)

    if standing.mirrored > max(SERIOUS_SCORE, LEAST_MARGIN[1] * standing.score):
        doubt = "mirrored"
    elif held < 0 and refined.overlap > SERIOUS_OVERLAP:
        doubt = "degenerate"
    elif evidence.contradiction > SERIOUS_CONTRADICTION:
        doubt = "inconsistent"
    elif min(unrivalled, unmirrored) < 0 and (
        standing.score > SERIOUS_SCORE or refined.overlap > SERIOUS_OVERLAP
    ):
        doubt = "ambiguous"
    else:
        doubt = "low_overlap"
    return Verdict(1 / (1 + math.exp(-odds)), doubt)


def _veto(ratio: float) -> float:
    return VETO_STEEPNESS * math.log(max(ratio, 1e-3))
