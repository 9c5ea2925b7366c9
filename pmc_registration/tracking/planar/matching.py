"""Aligns a tracked scan in a planar map, and notices when it contradicts the fix."""

import statistics
from collections.abc import Sequence
from functools import partial

import numpy as np

from ...clock import Clock
from ...geometry.motions import Motion
from ...geometry.poses import Array, extent, invert
from ...mapping.field import Field
from ..tracker import Match
from .cost import CROSSED, FEWEST, against, excess
from .views import LaserView

# Metres and radians beyond 3σ, within which every pose is tried. Wheels lose the heading far more easily
# than the position, and a wider window would move a kidnapped robot to the nearest alias.
WINDOW = 0.15, 0.7
PEAKS = 2
# Beams by which a pose must fit better, for each unit of log(1 + χ² / 8) that it lies from the odometry's.
SLIP, TURN = 4.0, 1.0
SUSPECT = 0.7  # the margin over the recent cost
DROP = 0.4  # of the overlap, from one place to the next. No robot drives out of the map that fast
JUMP = 0.2, 30.0  # metres and χ², beyond both of which a correction is suspect however well it fits


class LaserMatcher:
    same_place, first_audit = (0.03, 0.02), 3.0

    def __init__(self, field: Field) -> None:
        self._field = field

    def match(self, view: LaserView, expected: Motion, recent: Sequence[Match], clock: Clock) -> Match:
        field, count = self._field, len(view.beams)
        if count < FEWEST:
            return Match(expected)
        fits = field.fits_near(view.beams, expected, WINDOW, PEAKS, clock)
        surprise = SLIP * np.log1p(fits["slip"] / 8) + TURN * np.log1p(fits["turn"] / 8)
        best = fits[(CROSSED * fits["crossed"] - fits["hit"] + surprise).argmin()]
        cost, pose = float(against(best, count)), field.outer(best["pose"])
        is_worse = recent and excess(cost, statistics.median(one.cost for one in recent)) > SUSPECT
        has_jumped = best["slip"] > JUMP[1] and extent(invert(expected.pose) @ pose)[0] > JUMP[0]
        has_dropped = recent and recent[-1].overlap - best["near"] / count > DROP
        doubt = "inconsistent" if is_worse or has_jumped or has_dropped else ""
        if best["near"] < FEWEST:
            return Match(expected, doubt=doubt)

        def under(information: str) -> Motion:
            return Motion.from_ros(pose, field.covariance(best[information]))

        overlap, rmse = float(best["near"]) / count, float(best["rmse"]) * field.cell
        return Match(under("posterior"), partial(under, "information"), overlap, rmse, cost, doubt)

    def has_jumped(self, before: Array, after: Array) -> bool:
        length, angle = extent(invert(before) @ after)
        return length > JUMP[0] or angle > 0.1
