"""`decide`: the one function that gives a registration its verdict."""

from collections.abc import Sequence

from ..frames import is_proper
from ..search.state import Draw
from .assessment import Assessment, BestPose
from .reasons import Verdict
from .standing import BETTER_FIT

CERTAIN = 0.9  # the confidence from which further attempts, and the aliases they may find, are skipped
SERIOUS_SCORE = 15.0  # poses below it are chance alignments, not worth naming as mirrored or ambiguous
SERIOUS_OVERLAP = 0.5  # likewise
SERIOUS_CONTRADICTION = 0.06  # of the solid probes that are visible; moving objects cause up to half of it


def decide(assessments: Sequence[Assessment], draws: Sequence[Draw], certain: float) -> Verdict:
    """By the latest assessment that tells anything. It holds wherever the clock has cut the work."""
    for assessment in reversed(assessments):
        search, best = assessment.search, assessment.best
        if best is None:
            if search.hints.given and any(draw.hypotheses for draw in draws):
                return Verdict(0.0, "prior_mismatch")
            if search.ranked.scores.max(initial=0) > SERIOUS_SCORE:
                return Verdict(0.0, "mirrored")
        elif not best.fits_hints:
            return Verdict(0.0, "prior_mismatch")
        elif not search.has_cliques and best.confidence < certain:
            return Verdict(0.0, _doubt(best))
        elif assessment.needs_second_opinion and assessment.second_opinion < best.confidence:
            return Verdict(assessment.second_opinion, "ambiguous")
        else:
            return Verdict(best.confidence, _doubt(best))
    return Verdict(0.0, "too_few_matches" if draws else "too_few_points")


def _doubt(best: BestPose) -> str:
    """The code of what speaks most against the pose."""
    standing, evidence = best.standing, best.standing.evidence
    found, score = evidence.findings[standing.best], evidence.scores[standing.best]
    is_serious = score > SERIOUS_SCORE or best.refined.overlap > SERIOUS_OVERLAP
    if standing.over_mirror < 0 and evidence.mirrored_score > max(SERIOUS_SCORE, 3 * score):
        return "mirrored"
    if standing.over_excluded < 0 and evidence.scores.max() > SERIOUS_SCORE:
        return "prior_mismatch"
    if best.uncertainty.constraint < 1 and is_serious:
        return "degenerate"
    others = evidence.others_of(standing.best, is_proper(evidence.poses))
    if is_serious and (standing.merits[others] > standing.merits[standing.best] - BETTER_FIT).any():
        return "ambiguous"
    if found["solid_through"] > SERIOUS_CONTRADICTION * (found["solid_seen"] + 50):
        return "inconsistent"
    return "ambiguous" if is_serious and standing.over_others < standing.by_itself else "low_overlap"
