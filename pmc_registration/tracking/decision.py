"""Whether the leading track has won, and the result that says so."""

import math
from dataclasses import dataclass, replace

from ..clock import Clock
from ..mapping.maps import Map
from ..registration import CERTAIN, Aligner, Alternative, Reason, Registration, confidence_from, refusal
from .cost import CHANCE, excess
from .hypotheses import Hypotheses, Hypothesis

FEWEST_SEARCHES = 2  # from different places, as one may miss the right pose
DECISIVE = 3.5  # the lead that decides
LEVEL = 1.5  # a track that is less far behind is not contradicted
# Where the robot is not in the map, the best twin may lead too. So the leader must also have had this
# confidence from one scan, or misfit at most this share of what the second does,
PLAUSIBLE, CLEAN = 0.02, 0.3
# or else be further ahead, after more searches, with nearly all of the scan on the map.
FAR_AHEAD, MANY_SEARCHES, COVERED = 5.0, 3, 0.75
SHOWN = 16  # rivals


@dataclass(frozen=True, eq=False)
class Round:
    """What is known after one view."""

    tracks: Hypotheses
    searches: int
    is_complete: bool
    """Whether the last search took in every place that the scan might be from."""
    found: Registration | None
    """This view's search, if it had one."""
    own: Hypothesis | None
    """The track of that search's pose."""
    incumbent: Hypothesis | None
    """That of a fix which is in doubt. It need only be ahead."""

    def decide(self, site: Map, min_confidence: float, clock: Clock) -> Registration:
        tracks, view = self.tracks, self.tracks.views[-1]
        if tracks.ranked and self.found and self._is_unmistakable():
            return self.found
        if tracks.ranked and (aligner := Aligner.of(view.scan, site.area, tracks.voxel, clock)):
            return self._leader(aligner.refined(tracks.ranked[0].at(view)), min_confidence)
        return refusal("low_overlap", clock)

    def _is_unmistakable(self) -> bool:
        """Whether this view's own verdict will do."""
        found, own = self.found, self.own
        if not (found and found.accepted and found.confidence >= CERTAIN and own and own.misfits):
            return False
        is_enough = self.is_complete or own.certain_views >= FEWEST_SEARCHES
        return is_enough and excess(own.total, self.tracks.ranked[0].total) < LEVEL

    def _leader(self, refined: Registration, min_confidence: float) -> Registration:
        """`refined` is the leader's pose. The matches are those of the search."""
        tracks, found = self.tracks, self.found
        leader, view = tracks.ranked[0], tracks.views[-1]
        is_searched = found is not None and self.searches >= FEWEST_SEARCHES and self.is_complete
        has_won = is_searched and is_winning(
            tracks, self.searches >= MANY_SEARCHES and refined.overlap > COVERED
        )
        confidence = confidence_from(tracks.lead() - DECISIVE + math.log(CERTAIN / (1 - CERTAIN)))
        if leader is self.incumbent and (leader is self.own or leader.total < CHANCE):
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
            confidence=confidence if has_won else min(leader.confidence, confidence),
            inlier_indices=(found if found and leader is self.own else refined).inlier_indices,
            alternatives=tuple(
                Alternative(track.at(view), math.exp(-excess(track.total, leader.total) / DECISIVE))
                for track in tracks.ranked[1 : 1 + SHOWN]
            ),
        )


def is_winning(tracks: Hypotheses, is_thorough: bool) -> bool:
    first, *others = tracks.ranked
    if first.confidence > PLAUSIBLE or (others and first.total + CHANCE < CLEAN * others[0].total):
        return tracks.lead() > DECISIVE
    return is_thorough and bool(others) and tracks.lead() > FAR_AHEAD
