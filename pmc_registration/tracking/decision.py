"""Whether the best hypothesis has won, and the result that says so."""

import math
from dataclasses import dataclass, replace

from ..clock import Clock
from ..mapping.maps import Map
from ..registration import CERTAIN, Aligner, Alternative, Reason, Registration, confidence_from, refusal
from .cost import CHANCE, excess
from .hypotheses import Hypotheses, Hypothesis

FEWEST_SEARCHES = 2  # from different places, as one may miss the right pose
DECISIVE = 3.5  # the margin that decides
LEVEL = 1.5  # a hypothesis within this margin of the best is not contradicted
# Where the robot is not in the map, an alias may be ahead too. So the best must also have had this
# confidence from one scan, or cost at most this share of the runner-up,
PLAUSIBLE, CLEAN = 0.02, 0.3
# or else be further ahead, after more searches, with nearly all of the scan on the map.
FAR_AHEAD, MANY_SEARCHES, COVERED = 5.0, 3, 0.75
# A cost that noise does not reach. A pose with more is no fix by one scan's verdict unless it is also
# decisively ahead. If it is not, that verdict was probably on an alias, and no longer makes it plausible.
CONTRADICTED = 15.0
CONVINCING = 2.5  # the margin of a pose that unseats a fix
SHOWN = 16  # alternatives


@dataclass(frozen=True, eq=False)
class Round:
    """What is known after one view."""

    hypotheses: Hypotheses
    searches: int
    is_complete: bool
    """Whether the last search took in every place that the scan might be from."""
    found: Registration | None
    """This view's search, if it had one."""
    own: Hypothesis | None
    """The hypothesis of that search's pose."""
    incumbent: Hypothesis | None
    """That of a fix which is in doubt. It need only be ahead."""

    def decide(self, the_map: Map, min_confidence: float, clock: Clock) -> Registration:
        hypotheses, view = self.hypotheses, self.hypotheses.views[-1]
        if hypotheses.ranked and self.found and self._is_unmistakable():
            return self.found
        if hypotheses.ranked and (aligner := Aligner.of(view.scan, the_map.area, hypotheses.voxel, clock)):
            return self._result(aligner.refined(hypotheses.ranked[0].at(view)), min_confidence)
        return refusal("low_overlap", clock)

    def _is_unmistakable(self) -> bool:
        """Whether this view's own verdict will do."""
        found, own = self.found, self.own
        if not (found and found.accepted and found.confidence >= CERTAIN and own and own.costs):
            return False
        if own.total > CONTRADICTED and self.hypotheses.margin() < DECISIVE:
            return False
        is_enough = self.is_complete or own.certain_views >= FEWEST_SEARCHES
        return is_enough and excess(own.total, self.hypotheses.ranked[0].total) < LEVEL

    def _result(self, refined: Registration, min_confidence: float) -> Registration:
        """`refined` is the best hypothesis's pose. The matches are those of the search."""
        hypotheses, found = self.hypotheses, self.found
        best, view = hypotheses.ranked[0], hypotheses.views[-1]
        is_searched = found is not None and self.searches >= FEWEST_SEARCHES and self.is_complete
        is_thorough = self.searches >= MANY_SEARCHES and refined.overlap > COVERED
        has_won = is_searched and is_winning(hypotheses, is_thorough)
        confidence = confidence_of(hypotheses.margin())
        if best is self.incumbent and (best is self.own or best.total < CHANCE):
            has_won, confidence = True, max(confidence, CERTAIN)
        is_accepted = has_won and refined.accepted and confidence >= min_confidence
        doubt = found.reason.code if found and not found.accepted else "ambiguous"
        return replace(
            found or refined,
            transform=refined.transform,
            covariance=refined.covariance,
            overlap=refined.overlap,
            rmse=refined.rmse,
            accepted=is_accepted,
            reason=Reason.of("" if is_accepted else doubt),
            confidence=confidence if has_won else min(best.confidence, confidence),
            inlier_indices=(found if found and best is self.own else refined).inlier_indices,
            alternatives=tuple(
                Alternative(one.at(view), math.exp(-excess(one.total, best.total) / DECISIVE))
                for one in hypotheses.ranked[1 : 1 + SHOWN]
            ),
        )


def stands(fix: Hypothesis, hypotheses: Hypotheses) -> bool:
    """Where much has changed, some alias always fits better. It takes one that is clean, or well ahead."""
    if fix not in hypotheses.ranked:
        return False
    best = hypotheses.ranked[0]
    is_convincing = best.total < 2 * CHANCE or hypotheses.margin() > CONVINCING
    return fix is best or not (is_convincing or best.total < CLEAN * fix.total)


def confidence_of(margin: float) -> float:
    return confidence_from(margin - DECISIVE + math.log(CERTAIN / (1 - CERTAIN)))


def is_winning(hypotheses: Hypotheses, is_thorough: bool) -> bool:
    first, *others = hypotheses.ranked
    is_plausible = first.confidence > PLAUSIBLE and not (first.certain_views and first.total > CONTRADICTED)
    if is_plausible or (others and first.total + CHANCE < CLEAN * others[0].total):
        return hypotheses.margin() > DECISIVE
    return is_thorough and bool(others) and hypotheses.margin() > FAR_AHEAD
