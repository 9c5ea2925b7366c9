"""`Calibrator`: pairs of scans in, the extrinsics between the two sensors out."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.motions import Motion
from ..geometry.points import as_rows
from ..odometry.scan import Scan
from ..registration import Hints, PreparedCloud, Reason, Registration, prepare, space_of, voxel_size_of
from .drive import Drive
from .hypotheses import is_same
from .pooling import Pool
from .prior import Prior
from .timing import Timing

MOST_TWISTED = 0.015  # radians (one σ) that the path may add
NO_ODOMETRY = "If the sensors share little view, give the odometry, and drive."
DRIVE_ON = "Drive on for several times the sensors' range, past things that stand out, and turn a corner."


class Calibrator:
    """Finds the constant transform between two sensors. Use it from one thread at a time.

    `prior` is roughly the answer, such as TF's. It decides only what the scans cannot. The other keywords are
    `RegistrationSettings`, with `time_budget` for each pair.
    """

    def __init__(
        self, *, prior: ArrayLike | None = None, prior_covariance: ArrayLike | None = None, **settings: Any
    ) -> None:
        self._settings = RegistrationSettings.from_keywords(settings)
        self._prior = Prior(Hints.checked(prior, prior_covariance, None))
        self._at_once, self._driven = Pool(self._settings), Pool(self._settings, is_merged=True)
        self._timing, self._drive = Timing(), Drive()
        self._count = self._restarts = 0

    def add(
        self,
        source: ArrayLike | PreparedCloud,
        target: ArrayLike | PreparedCloud,
        pose: ArrayLike | None = None,
        stamp: float | tuple[float, float] | None = None,
        gravity: ArrayLike | None = None,
    ) -> Registration:
        """Takes two scans of about one time, each in its sensor's frame. Returns the result of all so far.

        With `pose`, the odometry of the target's sensor, the two need share no view. `stamp` is in seconds,
        or the source's and the target's where they differ. `gravity` is that of `register`.
        A pair that cannot be used changes nothing. One that contradicts an accepted result is refused as
        inconsistent, and after a few of those the estimate starts again.
        """
        clock = Clock.starting_now(self._settings.time_budget, self._settings.threads)
        a, b = (
            one if isinstance(one, PreparedCloud) else prepare(as_rows(one, name, extra_columns=True))
            for one, name in ((source, "source"), (target, "target"))
        )
        down, scan = Hints.checked(None, None, gravity).down, _scan(b, pose, stamp)
        self._count += 1
        has_time, witness = True, self._witness()
        restarts = witness.restarts
        try:
            if voxel_size_of(a) and voxel_size_of(b):
                self._take(a, b, scan, pose is not None, _lag(stamp), down, clock)
        except TimeoutError:
            has_time = False
        result = self._result()
        if not has_time:
            result = replace(
                result, timed_out=True, reason=Reason.of("" if result.accepted else "out_of_time")
            )
        self._restarts += witness.restarts - restarts
        counts = result.counts | {"pairs": self._count, "restarts": self._restarts}
        return replace(result, counts=counts, times=clock.times())

    def _take(
        self,
        source: PreparedCloud,
        target: PreparedCloud,
        scan: Scan,
        has_pose: bool,
        lag: float,
        down: np.ndarray | None,
        clock: Clock,
    ) -> None:
        is_planar = space_of(source, target).is_planar
        source, down = self._prior.upright(source, target, down), None if is_planar else down
        had_corrected = self._timing.has_corrected
        shift = self._timing.shift(target, scan, has_pose, lag, clock)
        if self._timing.has_corrected and not had_corrected:  # the pairs so far were taken as they came
            self._at_once.start()
        if has_pose and (views := self._drive.add(source, scan, shift, clock.budget())):
            self._driven.take(*views, self._prior, None, clock)
        if shift is not None or not had_corrected:
            self._at_once.take(source, self._timing.moved(target, shift), self._prior, down, clock)

    def _witness(self) -> Pool:
        """That which tells of a change. Scans of one time do if they can, as no odometry misleads them."""
        return self._at_once if self._at_once.result.accepted else self._driven

    def _result(self) -> Registration:
        """From the scans of one time, from the drive, or from both."""
        at_once, driven = self._at_once.result, self._driven.result
        if (witness := self._witness()).is_doubtful:
            return _inconsistent(self._prior.restored(witness.result))
        if (
            at_once.accepted
            and driven.accepted
            and not is_same(at_once.transform, driven.transform, driven.voxel_size)
        ):
            return _inconsistent(self._prior.restored(at_once))
        if self._drive.covariance[5, 5] > MOST_TWISTED**2 and driven.accepted:
            driven = replace(driven, accepted=False, confidence=0.0, reason=Reason.of("degenerate"))
        driven = replace(driven, covariance=driven.covariance + self._drive.covariance)
        result = max(at_once, driven, key=_merit)
        if result.accepted and _merit(at_once) == _merit(driven) and not result.warnings:
            a, b = (Motion.from_ros(one.transform, one.covariance) for one in (at_once, driven))
            result = replace(result, transform=(both := a.fused(b)).pose, covariance=both.ros_covariance())
        if result.reason.code in ("low_overlap", "ambiguous", "degenerate", "inconsistent"):
            advice = DRIVE_ON if self._drive.typical_range else NO_ODOMETRY
            result = replace(result, reason=Reason.of(result.reason.code, advice))
        return self._prior.restored(self._timing.widened(result))


def _merit(result: Registration) -> tuple[bool, float]:
    """Of accepted ones, that which has measured more. Of others, that which is nearer to acceptance."""
    return result.accepted, -len(result.warnings) if result.accepted else result.confidence


def _inconsistent(result: Registration) -> Registration:
    return replace(result, accepted=False, confidence=0.0, reason=Reason.of("inconsistent"))


def _scan(target: PreparedCloud, pose: ArrayLike | None, stamp: Any) -> Scan:
    stamps = stamp if isinstance(stamp, tuple | list) else [0.0 if stamp is None else stamp] * 2
    if len(stamps) != 2:
        raise ValueError(f"stamp must be one number, or the source's and the target's, not {stamp!r}")
    Scan.checked([], np.eye(4), stamps[0])
    return Scan.checked([] if pose is None else target.points, np.eye(4) if pose is None else pose, stamps[1])


def _lag(stamp: Any) -> float:
    """Seconds by which the source is the later."""
    return float(stamp[0] - stamp[1]) if isinstance(stamp, tuple | list) else 0.0
