"""A hint, or a fix that is in doubt, against the best that the whole map offers."""

from dataclasses import replace

import numpy as np

from ...clock import Clock
from ...geometry.motions import Motion
from ...geometry.poses import Array
from ...mapping.field import Beams, Field
from ...registration import CERTAIN, Reason, Registration
from ..priors import HINT_GATE, Prior, confidence_with_hint, is_too_wide, scatter_about
from .cost import FEWEST, against, costs_of, margin, outside
from .ranking import Ranking
from .results import accepted, undecided

HINT_PEAKS = 8
# The margin by which another pose unseats a fix: if the last scan contradicted it, if this one suddenly fits
# worse, and otherwise.
UNSEATS_FAILED, UNSEATS_DOUBTED, UNSEATS = 0.3, 0.7, 2.0
ROUGHNESS = 0.15  # of the beams, by which a search's raster may underrate a pose
OUTSIDE = 0.7  # of the beams that end outside the map, which are not held against a hint or a fix
# Either is contradicted where more than this share of the beams is against it, and more than a crowd's.
MOST_AGAINST, CROWD = 0.6, 20.0


def settled_by(
    hint: Motion, alone: Registration, field: Field, scan: Ranking, history: Ranking | None, clock: Clock
) -> Registration:
    """`alone` is the refusal without the hint. It becomes prior_mismatch if the scans refute that."""
    fits, count = field.fits_near(scan.beams, hint, (0, 0), HINT_PEAKS, clock), len(scan.beams)
    misses = fits["slip"] + fits["turn"]
    past = np.zeros(len(fits)) if history is None else history.ahead_at(field, fits["pose"])
    behind = np.maximum(scan.ahead_of(_own_costs(fits, count)), past)
    is_open = (misses < HINT_GATE) & (behind < 1) & [not _is_contradicted(one, count) for one in fits]
    if not is_open.any():
        return replace(alone, reason=Reason.of("prior_mismatch"))
    fits, misses, past, behind = (one[is_open] for one in (fits, misses, past, behind))

    costs, poses = costs_of(fits, count), np.array([*map(field.outer, fits["pose"])])
    best, scatter = scatter_about(
        poses, np.maximum(behind, margin(costs[:, None], costs).max(axis=1)), misses
    )
    fit, covariance = fits[best], field.covariance(fits[best]["posterior"]) + scatter
    if fit["near"] < 2 * FEWEST or is_too_wide(covariance):
        return alone
    lead = min(scan.lead_of(fit["pose"], _own_costs(fit, count)), 1) - past[best]
    unexplained = float(against(fit, count) / (count - outside(fit, count)))
    return accepted(field, fit, count, poses[best], covariance, confidence_with_hint(lead, unexplained))


def defended(fix: Prior, field: Field, beams: Beams, clock: Clock) -> Registration:
    """The fix as it is, unless the scan contradicts it or fits another place clearly better."""
    (own,), count = field.fits(beams, np.array([field.inner(fix.pose.pose)])), len(beams)
    costs = _own_costs(own, count)
    scan = Ranking.searched(field, beams, clock, 1 - costs[0] / count - ROUGHNESS)
    unseats = UNSEATS_FAILED if fix.has_failed else UNSEATS_DOUBTED if fix.doubt else UNSEATS
    is_outside = own["near"] < FEWEST and outside(own, count) > count / 2
    is_weak = own["near"] < count / 2 if fix.has_failed else bool(fix.doubt) and is_outside
    if scan.ahead_of(costs) > unseats or is_weak or _is_contradicted(own, count):
        return undecided(field, scan, "inconsistent")
    return accepted(field, own, count, fix.pose.pose, fix.pose.ros_covariance(), CERTAIN)


def _own_costs(fits: np.ndarray | np.void, count: int) -> Array:
    return costs_of(fits, count) - OUTSIDE * np.asarray(outside(fits, count))[..., None]


def _is_contradicted(fit: np.void, count: int) -> bool:
    return float(against(fit, count)) > max(MOST_AGAINST * float(count - outside(fit, count)), CROWD)
