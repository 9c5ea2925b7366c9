"""Looks for a 2D laser in the whole map, scan after scan, until one pose is clearly ahead."""

import math

import numpy as np

from ...clock import Clock
from ...config.registration import RegistrationSettings
from ...geometry.poses import invert
from ...mapping.field import Field
from ...registration import Registration, confidence_from
from ..priors import ODDS, Prior, Rest, is_too_wide
from ..results import for_source
from .cost import FEWEST
from .priors import defended, settled_by
from .ranking import Ranking
from .results import accepted, undecided, without_a_pose
from .views import LaserView, Views

# Each further search is another chance for a wrong pose, so the margin that decides grows by this times the
# logarithm of their number, up to the second.
WARINESS, WARIEST = 0.2, 1.5
SLICED = 0.3  # is added for a 3D scan, in which shelves at another height may look like those of the map
OBJECTION = 0.5  # the margin by which the scan, or the local map, may prefer another pose than the other
SLID = 3.0  # cells by which the scan alone may move the local map's pose


class LaserSearcher:
    def __init__(self, field: Field, settings: RegistrationSettings) -> None:
        self._field, self._min_confidence = field, settings.min_confidence
        self._views, self._rest, self._searches = Views(), Rest(), 0
        self._last = without_a_pose(field, "out_of_time")
        """At the newest view."""

    def add(self, view: LaserView, clock: Clock, prior: Prior | None = None) -> Registration:
        """The best pose, which is accepted once it has won. One that `prior` favours need not be ahead."""
        if len(view.beams) < FEWEST:
            return without_a_pose(self._field, "too_few_points")
        if prior and not prior.is_hint:
            return defended(prior, self._field, view.beams, clock)
        starts, before = self._views.starts, self._last
        is_new = self._views.add(view, clock)
        if self._views.starts > starts:
            self._rest, self._searches = Rest(), 0
        if not (before.timed_out or (prior and prior.is_fresh)):
            if not is_new:
                return for_source(before, self._views.step)
            if prior is None and self._rest.takes_a_view():
                self._last = for_source(before, self._views.advance)
                return self._last
        self._last = without_a_pose(self._field, "out_of_time")
        scan = Ranking.searched(self._field, view.beams, clock)
        self._searches += is_new
        self._rest.after_a_search(not scan.is_plausible)
        needed = min(1 + WARINESS * math.log(max(self._searches, 1)), WARIEST) + SLICED * view.is_slice
        alone, history = self._decided(scan, needed, clock)
        self._last = for_source(alone, invert(self._views.step))
        if alone.accepted or prior is None:
            return alone
        hinted = settled_by(prior.pose, alone, self._field, scan, history, clock)
        return alone if hinted.accepted and hinted.confidence < self._min_confidence else hinted

    def _decided(self, scan: Ranking, needed: float, clock: Clock) -> tuple[Registration, Ranking | None]:
        """With the local map's ranking. It or the scan must have a winner, and the other not object."""
        field = self._field
        if len(self._views) < 2 or not len(scan):
            return self._result(scan, scan, scan.margin / needed), None
        history = Ranking.of(field, merged := self._views.merged(field), scan.fits["pose"])
        if scan.margin > needed and history.ahead_at(field, scan.fits["pose"][:1]) < OBJECTION:
            return self._result(scan, scan, scan.margin / needed), history
        if not scan.is_plausible and not history.is_plausible:
            return self._result(scan, scan, 0.0), history
        poses = np.vstack([history.fits["pose"], Ranking.searched(field, merged, clock).fits["pose"]])
        history = Ranking.of(field, merged, poses)
        own = Ranking.of(field, scan.beams, best := history.fits["pose"][:1])
        lead = history.margin / needed if scan.ahead_of(own.costs) < OBJECTION else 0.0
        agrees = np.hypot(*(own.fits["pose"] - best)[0, :2]) < SLID and own.fits[0]["near"] > FEWEST
        agrees = agrees and not is_too_wide(field.covariance(own.fits[0]["information"]))
        return self._result(history, own if agrees else history, lead), history

    def _result(self, ranking: Ranking, exact: Ranking, lead: float) -> Registration:
        """`lead` is the margin as a share of what decides. The best of `exact` gives a winner's pose."""
        field, confidence = self._field, confidence_from(ODDS * (lead - 1))
        if not ranking.is_plausible:
            return undecided(field, ranking, "low_overlap")
        if confidence < self._min_confidence:
            return undecided(field, ranking, "ambiguous", confidence)
        if is_too_wide(covariance := field.covariance((fit := exact.fits[0])["information"])):
            return undecided(field, ranking, "degenerate")
        return accepted(field, fit, len(exact.beams), field.outer(fit["pose"]), covariance, confidence)
