"""Looks for the robot in the whole map, scan after scan, until one pose is clearly ahead."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert, transform_points
from ..mapping.maps import Map
from ..registration import (
    CERTAIN,
    Aligner,
    PreparedCloud,
    Registration,
    prepare,
    refusal,
    register,
    scale_level,
    voxel_size_of,
)
from .decision import FEWEST_SEARCHES, PLAUSIBLE, Round, is_winning, stands
from .hinted import settled_by
from .hypotheses import Hypotheses, Hypothesis, View
from .priors import Prior, Rest
from .results import for_source

FINEST = 2**-2.5  # m: hypotheses are compared on no smaller voxels, in which a usual map has gaps
DENSE = 15_000  # points. A scan with fewer needs large voxels to be described, but not to be compared
MOST_MERGED = 6  # such scans, for one search
NEW_VIEW = 2.5, 0.5  # voxels or radians from the last view, beyond which a scan may show something new
SAME_SCENE = 0.6  # of a scan, which lies on the last view's unless that was blocked or the robot kidnapped
JUMPED = 0.1  # likewise after a step: with less, the odometry does not join the two
SEARCH_EVERY = 5  # views; those between only test the poses that are known
LATER_ATTEMPTS = 2  # after the first search, as another scan finds more; merged ones get them all
# Of a scan, at first and after several searches. With less on the map at its best pose, the robot is probably
# elsewhere.
HOPELESS = 0.5, 0.7


class Searcher:
    def __init__(self, the_map: Map, settings: RegistrationSettings) -> None:
        self._map, self._settings = the_map, settings
        self._hypotheses: Hypotheses | None = None
        self._last = refusal("out_of_time", Clock())
        """Of the newest view. Work that the clock cuts is taken up again with the next."""
        self._searches = self._unsearched = 0
        self._is_complete = True
        self._rest = Rest()

    @property
    def voxel(self) -> float:
        assert self._hypotheses is not None
        return self._hypotheses.voxel

    def add(self, view: View, clock: Clock, prior: Prior | None = None) -> Registration:
        """The best pose, which is accepted once it has won. One that `prior` favours need not be ahead."""
        # Predict: the odometry takes every hypothesis to this view.
        if self._hypotheses and not self._is_new(view, self._hypotheses, clock):
            return self._with_hint(view, prior if prior and prior.is_fresh else None, clock)
        if self._hypotheses and prior is None and self._rest.takes_a_view():
            self._last = self._last_at(view)
            self._hypotheses.add_view(view, MOST_MERGED)
            return self._last
        self._last, found = refusal("out_of_time", clock), None
        known_poses = [] if prior is None else [prior.pose.pose]
        incumbent = prior.pose.pose if prior and not prior.is_hint else None

        # Align: a search of the whole map, when one is due, adds hypotheses.
        if self._hypotheses is None:
            self._searches, self._rest = 0, Rest()
            found, voxel = self._search([view], known_poses, clock)
            if not found.overlap:
                return found
            finer = scale_level(voxel * min(len(view.scan) / DENSE, 1) ** 0.5)
            self._hypotheses = Hypotheses(max(finer, FINEST))
        hypotheses = self._hypotheses
        hypotheses.add_view(view)
        self._unsearched += 1
        doubted = None if incumbent is None else hypotheses.hypothesis_of(incumbent)
        if found is None and not self._can_wait(hypotheses, clock):
            known_poses += [one.at(view) for one in hypotheses.ranked[:2]]
            found = self._search(hypotheses.views, known_poses, clock)[0]
        if not (found and prior is None and self._is_hopeless(found)):
            self._rest = Rest()
        else:
            self._rest.after_a_search(is_hopeless=True)
            hypotheses.ranked, self._last, self._unsearched = [], found, SEARCH_EVERY
            return found
        own = hypotheses.take(found) if found and found.overlap else None

        # Weigh each against all recent views, and decide.
        hypotheses.weigh(self._map, clock)
        if found and hypotheses.ranked and found.confidence < CERTAIN:
            hypotheses.add_aliases(self._map, clock)
        if (  # a change of the place may explain the doubt
            doubted
            and prior
            and prior.doubt == "inconsistent"
            and not prior.has_failed
            and stands(doubted, hypotheses)
        ):
            return self._confirmed(doubted, hypotheses, clock)
        known = Round(hypotheses, self._searches, self._is_complete, found, own, doubted)
        self._last = known.decide(self._map, self._settings.min_confidence, clock)
        if self._last.accepted and len(hypotheses.views) > 1 and hypotheses.is_broken():
            self._hypotheses = None
            return self.add(view, clock, prior)
        return self._with_hint(view, prior, clock)

    def _confirmed(self, fix: Hypothesis, hypotheses: Hypotheses, clock: Clock) -> Registration:
        view = hypotheses.views[-1]
        aligner = Aligner.of(view.scan, self._map.area, hypotheses.voxel, clock)
        return replace(aligner.refined(fix.at(view)), confidence=CERTAIN) if aligner else self._last

    def _last_at(self, view: View) -> Registration:
        assert self._hypotheses is not None
        return for_source(self._last, invert(self._hypotheses.views[-1].odometry) @ view.odometry)

    def _with_hint(self, view: View, prior: Prior | None, clock: Clock) -> Registration:
        """The scans' own result, unless they leave it open and a hint settles it."""
        last, hypotheses = self._last_at(view), self._hypotheses
        if last.accepted or not (prior and prior.is_hint and hypotheses):
            return last
        step = invert(hypotheses.views[-1].odometry) @ view.odometry
        hint = Motion(prior.pose.pose @ invert(step), prior.pose.covariance)
        return for_source(settled_by(hint, self._last, hypotheses, self._map, self._settings, clock), step)

    def _is_new(self, view: View, hypotheses: Hypotheses, clock: Clock) -> bool:
        """Forgets the hypotheses if the odometry does not join this scan to their last."""
        step = invert(hypotheses.views[-1].odometry) @ view.odometry
        aligner = Aligner.of(view.scan, hypotheses.views[-1].scan, hypotheses.voxel, clock)
        if aligner is None:
            return False
        length, angle = extent(step)
        has_moved = length > NEW_VIEW[0] * hypotheses.voxel or angle > NEW_VIEW[1]
        was_cut = self._last.timed_out and len(hypotheses.views) == 1 and not has_moved
        if was_cut or aligner.shares_on(aligner.aligned(step))[0] < (JUMPED if has_moved else SAME_SCENE):
            self._hypotheses = None
        return has_moved or self._hypotheses is None

    def _is_hopeless(self, found: Registration) -> bool:
        least = HOPELESS[self._searches > FEWEST_SEARCHES]
        return found.overlap < least and found.confidence < PLAUSIBLE and not found.timed_out

    def _can_wait(self, hypotheses: Hypotheses, clock: Clock) -> bool:
        """For the next search. None wins without a last one."""
        if self._searches < FEWEST_SEARCHES or self._unsearched > SEARCH_EVERY:
            return False
        hypotheses.weigh(self._map, clock)
        return bool(hypotheses.ranked) and not is_winning(hypotheses, True)

    def _search(self, views: Sequence[View], known: list[Array], clock: Clock) -> tuple[Registration, float]:
        """With the first voxel size. What is done once for a map, or a region, is not held to the budget."""
        the_map, view, source = self._map, views[-1], _merged(views)
        voxel = voxel_size_of(source)
        with clock.paused() as unlimited:
            if voxel:
                places = np.reshape(known, (-1, 4, 4))[:, :2, 3]
                self._is_complete = the_map.look_up(source, voxel, view.odometry[2, :3], places, unlimited)
            if aligner := Aligner.of(source, the_map.area, self._settings.voxel_size, unlimited):
                aligner.describe()
                voxel = aligner.voxel_size
        attempts = self._settings.attempts
        if self._searches and source is view.scan:
            attempts = min(attempts, LATER_ATTEMPTS)
        settings = replace(self._settings, attempts=attempts, time_budget=clock.budget(2 / 3))
        self._searches, self._unsearched = self._searches + 1, 0
        return register(source, the_map.area, **settings.keywords()), voxel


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
