"""Tracks a fix from scan to scan, and learns the odometry's drift on the way."""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert
from ..odometry.drift import Drift, effort
from ..registration import Registration, refusal
from .priors import EXACT, Anchor

RECENT = 7  # places
# Metres of effort in a step from which the drift is learnt: a shorter one shows only the matches' errors.
TELLING = 1.0


@dataclass(frozen=True, eq=False)
class Match:
    """One scan, aligned from where the odometry puts it."""

    pose: Motion
    """Between the odometry's and the scan's, by their certainty."""
    measured: Callable[[], Motion] | None = None
    """Gives the pose by the scan alone. None if that says too little."""
    overlap: float = 0.0
    rmse: float = 0.0
    cost: float = 0.0
    doubt: str = ""
    """The code of what speaks against it."""

    @cached_property
    def covariance(self) -> Array:
        return self.pose.ros_covariance()


class Matcher(Protocol):
    same_place: tuple[float, float]
    """Metres and radians. Scans from within this of each other repeat each other's errors, so each is weighed
    against the last pose from outside it. That is taken to be no better, and no certainty builds up."""
    first_audit: float
    """Metres of driving after which the fix is held against the whole map, and again at each doubling. A
    wrong one that fits evenly badly would never be doubted."""

    def match(self, view: Any, expected: Motion, recent: Sequence[Match], clock: Clock) -> Match: ...

    def has_jumped(self, before: Array, after: Array) -> bool:
        """Whether two poses are further apart than a match could have moved one."""


class Tracker:
    def __init__(self, matcher: Matcher, view: Any, found: Registration, drift: Drift, clock: Clock) -> None:
        self.matcher, self._drift = matcher, drift
        kept = {
            name: getattr(found, name)
            for name in ("accepted", "reason", "confidence", "voxel_size", "planar")
        }
        self._found = replace(refusal("low_overlap", Clock()), **kept)
        """The verdict that it started on, less the matches."""
        self._blur = diagonal_covariance(*matcher.same_place) / 4
        self._anchor = self._taught = Anchor(
            Motion.from_ros(found.transform, found.covariance), view.odometry
        )
        self._is_carried = False
        self._path, self._audit = 0.0, matcher.first_audit
        self._recent: deque[Match] = deque(maxlen=RECENT)
        with clock.paused() as unlimited:
            if (first := self.match(view, unlimited)).measured:
                self._recent.append(first)

    def predict(self, odometry: Array) -> Motion:
        return self._anchor.predict(odometry, self._drift, EXACT if self._is_carried else self._blur)

    def match(self, view: Any, clock: Clock) -> Match:
        return self.matcher.match(view, self.predict(view.odometry), self._recent, clock)

    def takes_an_audit(self, match: Match) -> bool:
        if is_due := self._path > self._audit and match.measured is not None:
            self._audit = 2 * self._path
        return is_due

    def take(self, odometry: Array, match: Match) -> Registration:
        self._move_on(odometry, match)
        pose, covariance = match.pose.pose, match.covariance
        return replace(
            self._found, transform=pose, covariance=covariance, overlap=match.overlap, rmse=match.rmse
        )

    def _move_on(self, odometry: Array, match: Match) -> None:
        """A match that was doubted, and stands, shows what is usual from now on."""
        if match.doubt:
            self._recent.clear()
        step = extent(invert(self._anchor.odometry) @ odometry)
        moves = step, extent(invert(self._anchor.pose.pose) @ match.pose.pose)
        metres, radians = self.matcher.same_place
        if not match.doubt and all(length <= metres and angle <= radians for length, angle in moves):
            self._is_carried &= match.measured is None
            return
        self._anchor, self._is_carried = Anchor(match.pose, odometry), match.measured is None
        self._path += step[0]
        if match.measured:
            self._recent.append(match)
            self._learn(odometry, match.measured)

    def _learn(self, odometry: Array, measured: Callable[[], Motion]) -> None:
        then = self._taught
        if effort(step := invert(then.odometry) @ odometry) > TELLING:
            self._taught = Anchor(measured(), odometry)
            self._drift.learn(step, EXACT, then.pose.inverse() @ self._taught.pose)
