"""Looks for a 2D laser in the whole map, scan after scan, until one pose is clearly ahead."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...clock import Clock
from ...config.registration import RegistrationSettings
from ...geometry.motions import Motion
from ...geometry.poses import Array, invert
from ...mapping.field import Field
from ...registration import CERTAIN, Alternative, Reason, Registration, confidence_from, refusal
from ..priors import ODDS, Prior, Rest, confidence_with_hint, is_too_wide, scatter_about
from ..results import for_source
from .cost import FEWEST, against, costs_of, outside
from .ranking import Ranking
from .views import LaserView, Views

# Each further search is another chance for a wrong pose, so the margin that decides grows by this times the
# logarithm of their number, up to the second.
WARINESS, WARIEST = 0.2, 1.5
OBJECTION = 0.5  # the margin by which the scan, or the local map, may prefer another pose than the other
HINT_GATE = 12.0  # χ²
HINT_PEAKS = 8
# The margin by which another pose unseats a fix: if the last scan contradicted it, if this one suddenly fits
# worse, and otherwise.
UNSEATS_FAILED, UNSEATS_DOUBTED, UNSEATS = 0.3, 0.7, 2.0
ROUGHNESS = 0.15  # of the beams, by which a search's raster may underrate a pose
OUTSIDE = 0.7  # of the beams that end outside the map, which are not held against a hint or a fix
# A prior is contradicted where more than this share of the beams is against it, and more than a crowd's.
MOST_AGAINST, CROWD = 0.6, 20.0


class LaserSearcher:
    def __init__(self, field: Field, settings: RegistrationSettings) -> None:
        self._field, self._min_confidence = field, settings.min_confidence
        self._views, self._rest, self._searches = Views(), Rest(), 0
        self._last = self._refusal("out_of_time")
        """At the newest view."""

    def add(self, view: LaserView, clock: Clock, prior: Prior | None = None) -> Registration:
        """The best pose, which is accepted once it has won. One that `prior` favours need not be ahead."""
        if len(view.beams) < FEWEST:
            return self._refusal("too_few_points")
        if prior and not prior.is_hint:
            return self._defended(view, prior, clock)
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
        self._last = self._refusal("out_of_time")
        scan = Ranking.searched(self._field, view.beams, clock)
        self._searches += is_new
        self._rest.after_a_search(not scan.is_plausible)
        alone, history = self._decided(scan, clock)
        self._last = for_source(alone, invert(self._views.step))
        return (
            alone
            if alone.accepted or prior is None
            else self._hinted(prior.pose, alone, scan, history, clock)
        )

    def _decided(self, scan: Ranking, clock: Clock) -> tuple[Registration, Ranking | None]:
        """The scan or the local map must have a winner, to which the other does not object."""
        if not len(scan):
            return self._refusal("low_overlap"), None
        field, needed = self._field, min(1 + WARINESS * math.log(max(self._searches, 1)), WARIEST)
        if len(self._views) < 2:
            return self._result(scan, scan.fits[0], scan.margin / needed), None
        history = Ranking.of(field, merged := self._views.merged(field), scan.fits["pose"])
        if scan.margin > needed and self._behind(history, scan.fits["pose"][:1]) < OBJECTION:
            return self._result(scan, scan.fits[0], scan.margin / needed), history
        if not scan.is_plausible and not history.is_plausible:
            return self._result(scan, scan.fits[0], 0.0), history
        poses = np.vstack([history.fits["pose"], Ranking.searched(field, merged, clock).fits["pose"]])
        history = Ranking.of(field, merged, poses)
        best = history.fits["pose"][:1]
        lead = history.margin / needed if self._behind(scan, best) < OBJECTION else 0.0
        own = field.fits(scan.beams, best)[0]
        agrees = np.hypot(*(own["pose"] - best[0])[:2]) < 3 and own["near"] > FEWEST
        return self._result(history, own if agrees else history.fits[0], lead), history

    def _behind(self, ranking: Ranking, poses: Array) -> Array:
        return ranking.ahead_of(costs_of(self._field.fits(ranking.beams, poses), len(ranking.beams)))

    def _hinted(
        self, hint: Motion, alone: Registration, scan: Ranking, history: Ranking | None, clock: Clock
    ) -> Registration:
        """`alone` is the refusal without the hint. It becomes prior_mismatch if the scans refute that."""
        field, count = self._field, len(scan.beams)
        fits = field.fits_near(scan.beams, hint, (0, 0), HINT_PEAKS, clock)
        misses = fits["slip"] + fits["turn"]
        past = np.zeros(len(fits)) if history is None else self._behind(history, fits["pose"])
        behind = np.maximum(scan.ahead_of(_own_cost(fits, count)), past)
        is_open = (misses < HINT_GATE) & (behind < 1) & [not _is_contradicted(one, count) for one in fits]
        if not is_open.any():
            return replace(alone, reason=Reason.of("prior_mismatch"))
        fits, behind, poses = (
            fits[is_open],
            behind[is_open],
            np.array([*map(field.outer, fits["pose"][is_open])]),
        )
        best, scatter = scatter_about(poses, behind, misses[is_open])
        fit, covariance = fits[best], field.covariance(fits[best]["posterior"]) + scatter
        lead = min(scan.lead_of(fit["pose"], float(_own_cost(fit, count))), 1) - past[is_open][best]
        confidence = confidence_with_hint(
            lead, float(against(fit, count) / (count - outside(fit, count) + 1))
        )
        if fit["near"] < 2 * FEWEST or confidence < self._min_confidence or is_too_wide(covariance):
            return alone
        return self._accepted(fits[best], count, poses[best], covariance, confidence)

    def _defended(self, view: LaserView, fix: Prior, clock: Clock) -> Registration:
        """The fix as it is, unless the scan contradicts it or fits another place clearly better."""
        field, count = self._field, len(view.beams)
        (own,) = field.fits(view.beams, np.array([field.inner(fix.pose.pose)]))
        cost = float(_own_cost(own, count))
        scan = Ranking.searched(field, view.beams, clock, 1 - cost / count - ROUGHNESS)
        is_unseated = scan.ahead_of(cost) > (UNSEATS_DOUBTED if fix.is_doubted else UNSEATS)
        is_weak = fix.has_failed and (own["near"] < count / 2 or scan.ahead_of(cost) > UNSEATS_FAILED)
        if is_unseated or is_weak or _is_contradicted(own, count):
            return replace(
                self._result(scan, scan.fits[0], 0) if len(scan) else self._last, **_verdict("inconsistent")
            )
        return self._accepted(own, count, fix.pose.pose, fix.pose.ros_covariance(), CERTAIN)

    def _result(self, ranking: Ranking, fit: np.void, lead: float) -> Registration:
        """`lead` is the margin as a share of what decides."""
        field, rows = self._field, ranking.distinct()[1:]
        pose, covariance = field.outer(fit["pose"]), field.covariance(fit["information"])
        confidence = confidence_from(ODDS * (lead - 1))
        result = self._accepted(ranking.fits[0], len(ranking.beams), pose, covariance, confidence)
        if confidence >= self._min_confidence and ranking.is_plausible:
            if not is_too_wide(covariance):
                return result
            return replace(result, **_verdict("degenerate"))
        scores = np.exp(-ranking.ahead_of(ranking.costs[rows]))
        others = map(Alternative, map(field.outer, ranking.fits["pose"][rows]), scores.tolist())
        doubt = "ambiguous" if ranking.is_plausible else "low_overlap"
        return replace(result, alternatives=tuple(others), **_verdict(doubt))

    def _accepted(
        self, fit: np.void, count: int, pose: Array, covariance: Array, confidence: float
    ) -> Registration:
        overlap, rmse = float(fit["near"]) / count, float(fit["rmse"]) * self._field.cell
        found = replace(self._refusal("low_overlap"), transform=pose, covariance=covariance, overlap=overlap)
        return replace(found, rmse=rmse, confidence=confidence, **_verdict(""))

    def _refusal(self, code: str) -> Registration:
        return replace(refusal(code, Clock()), planar=True, voxel_size=3 * self._field.cell)


def _own_cost(fits: np.ndarray | np.void, count: int) -> Array:
    return costs_of(fits, count) - OUTSIDE * outside(fits, count)


def _is_contradicted(fit: np.void, count: int) -> bool:
    return float(against(fit, count)) > max(MOST_AGAINST * float(count - outside(fit, count)), CROWD)


def _verdict(doubt: str) -> dict[str, Any]:
    return {"accepted": not doubt, "reason": Reason.of(doubt)}
