"""Looks for the robot in the whole map, scan after scan, until one pose is clearly ahead."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..config.registration import RegistrationSettings
from ..geometry.poses import Array, extent, invert, transform_points
from ..registration import PreparedCloud, Registration, prepare, register
from ..registration.clock import Clock
from ..registration.cloud.scale import on_a_rung
from ..registration.overlay import Overlay, voxel_size_of
from ..registration.progress import refusal
from ..registration.recipes import RECIPES
from ..registration.result import Alternative
from ..registration.verdict.judge import CERTAIN, confidence_from
from ..registration.verdict.reasons import Reason
from .maps import Map
from .misfit import CHANCE, excess
from .tracks import Track, Tracks, View

FINEST = 2**-2.5  # m: tracks are compared on no smaller voxels, in which a usual map has gaps
DENSE = 15_000  # points. A scan with fewer needs large voxels to be described, but not to be compared
MOST_MERGED = 6  # such scans, for one search
NEW_VIEW = 2.5, 0.5  # voxels or radians from the last view, beyond which a scan may show something new
SAME_SCENE = 0.6  # of a scan, which lies on the last view's unless that was blocked or the robot was carried
JUMPED = 0.1  # likewise after a step: with less, the odometry does not join the two
SEARCH_EVERY = 5  # views; those between only test the poses that are known
FEWEST_SEARCHES = 2  # from different places, as one may miss the right pose
LATER_ATTEMPTS = 2  # after the first search: another scan finds more than another attempt
DECISIVE = 3.5  # the lead that decides
LEVEL = 1.5  # a track that is less far behind is not contradicted
# Where the robot is not in the map, the best twin may lead too. So the leader must also have had this
# confidence from one scan, or misfit at most this share of what the second does,
PLAUSIBLE, CLEAN = 0.02, 0.3
# or else be further ahead, after more searches, with nearly all of the scan on the map.
FAR_AHEAD, MANY_SEARCHES, COVERED = 5.0, 3, 0.75
SHOWN = 16  # rivals


class Searcher:
    def __init__(self, site: Map, settings: RegistrationSettings) -> None:
        self._site, self._settings = site, settings
        self._tracks: Tracks | None = None
        self._last: Registration | None = None
        self._searches = self._unsearched = 0
        self._is_complete = True
        """Whether the last search took in every place that the scan might be from."""

    @property
    def voxel(self) -> float:
        assert self._tracks is not None
        return self._tracks.voxel

    def add(self, view: View, clock: Clock, incumbent: Array | None = None) -> Registration:
        """The leading pose, which is accepted once it has won. An `incumbent` pose need only be ahead."""
        if self._tracks and self._last and not self._is_new(view, self._tracks, self._last, clock):
            return _moved(self._last, invert(self._tracks.views[-1].odometry) @ view.odometry)
        tracks, self._tracks = self._tracks, None  # so that a step cut by the clock leaves none half done
        found = None
        if tracks is None:
            self._searches = 0
            found, voxel = self._search([view], [] if incumbent is None else [incumbent], clock)
            if not found.overlap:
                return found
            tracks = Tracks(max(on_a_rung(voxel * min(len(view.scan) / DENSE, 1) ** 0.5), FINEST))
        tracks.add_view(view)
        self._unsearched += 1
        held = None if incumbent is None else tracks.track_of(incumbent)
        if found is None and not self._can_wait(tracks, clock):
            found = self._search(tracks.views, [track.at(view) for track in tracks.ranked[:2]], clock)[0]
        own = tracks.take(found) if found and found.overlap else None
        tracks.weigh(self._site, clock)
        if found and tracks.ranked and not found.confidence >= CERTAIN:
            tracks.add_twins(self._site, clock)
        if not tracks.ranked:
            return found or refusal("low_overlap", clock)
        self._last, self._tracks = self._decide(tracks, found, own, held, clock), tracks
        return self._last

    def _is_new(self, view: View, tracks: Tracks, last: Registration, clock: Clock) -> bool:
        """Forgets the tracks if this scan does not follow on theirs."""
        step = invert(tracks.views[-1].odometry) @ view.odometry
        overlay = Overlay.of(view.scan, tracks.views[-1].scan, tracks.voxel, clock)
        if overlay is None:
            return False
        length, turn = extent(step)
        has_moved = length > NEW_VIEW[0] * tracks.voxel or turn > NEW_VIEW[1]
        was_cut = last.timed_out and len(tracks.views) == 1
        if was_cut or overlay.shares_on(overlay.aligned(step))[0] < (JUMPED if has_moved else SAME_SCENE):
            self._tracks = None
        return has_moved or self._tracks is None

    def _can_wait(self, tracks: Tracks, clock: Clock) -> bool:
        """For the next search. None wins without a last one."""
        if self._searches < FEWEST_SEARCHES or self._unsearched > SEARCH_EVERY:
            return False
        tracks.weigh(self._site, clock)
        return bool(tracks.ranked) and not _is_winning(tracks, True)

    def _search(self, views: Sequence[View], known: list[Array], clock: Clock) -> tuple[Registration, float]:
        """With the first voxel size. What is done once for a map, or a region, is not held to the budget."""
        site, view, source = self._site, views[-1], _merged(views)
        voxel = voxel_size_of(source)
        with clock.paused() as free:
            if voxel:
                places = np.reshape(known, (-1, 4, 4))[:, :2, 3]
                self._is_complete = site.look_up(source, voxel, view.odometry[2, :3], places, free)
            if overlay := Overlay.of(source, site.area, self._settings.voxel_size, free):
                overlay.pair.features(RECIPES[0], free)
                voxel = overlay.frames.voxel_size
        attempts = min(self._settings.attempts, LATER_ATTEMPTS) if self._searches else self._settings.attempts
        settings = replace(self._settings, attempts=attempts, time_budget=clock.budget(2 / 3))
        self._searches, self._unsearched = self._searches + 1, 0
        return register(source, site.area, **settings.keywords()), voxel

    def _decide(
        self, tracks: Tracks, found: Registration | None, own: Track | None, held: Track | None, clock: Clock
    ) -> Registration:
        leader, view = tracks.ranked[0], tracks.views[-1]
        is_sure = found and found.accepted and found.confidence >= CERTAIN
        is_enough = self._is_complete or (own is not None and own.certain_views >= FEWEST_SEARCHES)
        if (
            found
            and is_sure
            and is_enough
            and own
            and own.misfits
            and excess(own.total, leader.total) < LEVEL
        ):
            return found
        overlay = Overlay.of(view.scan, self._site.area, tracks.voxel, clock)
        if overlay is None:
            return found or refusal("low_overlap", clock)
        result = overlay.refined(leader.at(view))
        is_searched = found is not None and self._searches >= FEWEST_SEARCHES and self._is_complete
        has_won = is_searched and _is_winning(
            tracks, self._searches >= MANY_SEARCHES and result.overlap > COVERED
        )
        confidence = confidence_from(tracks.lead() - DECISIVE + math.log(CERTAIN / (1 - CERTAIN)))
        if leader is held and (leader is own or leader.total < CHANCE):
            has_won, confidence = True, max(confidence, CERTAIN)
        is_accepted = has_won and result.accepted and confidence >= self._settings.min_confidence
        doubt = (
            found.reason if found and found.reason.code not in ("", "ambiguous") else Reason.of("ambiguous")
        )
        return replace(
            found or result,
            transform=result.transform,
            covariance=result.covariance,
            overlap=result.overlap,
            rmse=result.rmse,
            accepted=is_accepted,
            reason=Reason.of("") if is_accepted else doubt,
            confidence=confidence if has_won else min(leader.confidence, confidence, 0.49),
            inlier_indices=found.inlier_indices if found and leader is own else result.inlier_indices,
            alternatives=tuple(
                Alternative(track.at(view), math.exp(-max(excess(track.total, leader.total), 0) / DECISIVE))
                for track in tracks.ranked[1 : 1 + SHOWN]
            ),
        )


def _merged(views: Sequence[View]) -> PreparedCloud:
    """The newest scan, and where that is sparse, those before it too, in its frame."""
    newest = views[-1]
    count = min(DENSE // max(len(newest.scan), 1), len(views), MOST_MERGED)
    if count < 2:
        return newest.scan
    some = list(views)[-count:]
    steps = invert(newest.odometry) @ np.array([view.odometry for view in some])
    parts = [transform_points(step, view.scan.points) for step, view in zip(steps, some, strict=True)]
    return prepare(np.vstack(parts), viewpoint=np.repeat(steps[:, :3, 3], list(map(len, parts)), axis=0))


def _is_winning(tracks: Tracks, is_thorough: bool) -> bool:
    first, *others = tracks.ranked
    if first.confidence > PLAUSIBLE or (others and first.total + CHANCE < CLEAN * others[0].total):
        return tracks.lead() > DECISIVE
    return is_thorough and bool(others) and tracks.lead() > FAR_AHEAD


def _moved(result: Registration, step: Array) -> Registration:
    """As it stands after a step that showed nothing new."""
    others = tuple(replace(other, transform=other.transform @ step) for other in result.alternatives)
    return replace(result, transform=result.transform @ step, alternatives=others)
