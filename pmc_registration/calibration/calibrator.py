"""`Calibrator`: synchronised pairs of scans in, the extrinsics between the two sensors out."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.points import as_rows
from ..registration import (
    LEVEL_RATIO,
    Alternative,
    PreparedCloud,
    Reason,
    Registration,
    Verdict,
    prepare,
    refusal,
    register,
    scale_level,
    voxel_size_of,
)
from .changes import ChangeDetector
from .estimate import Estimate
from .hypotheses import Candidates
from .pairs import ScanPair

MOST_PAIRS = 32
LOOSEST = 0.5, 0.01  # voxels and radians (one σ): an estimate that is no better is not accepted
SHOWN = 8  # alternatives


class Calibrator:
    """Finds the constant transform between two sensors. Use it from one thread at a time.

    The keywords are `RegistrationSettings`, with `time_budget` for each pair.
    """

    def __init__(self, **settings: Any) -> None:
        self._settings = RegistrationSettings.from_keywords(settings)
        self._voxel = self._settings.voxel_size
        self._count = self._restarts = 0
        self._start()

    def _start(self) -> None:
        self._pairs: list[ScanPair] = []
        self._candidates: Candidates | None = None
        self._estimate: Estimate | None = None
        self._watch: ChangeDetector | None = None
        self._result = refusal("too_few_points", Clock())

    def add(self, source: ArrayLike | PreparedCloud, target: ArrayLike | PreparedCloud) -> Registration:
        """Takes two synchronised scans, each in its sensor's frame. Returns the result of all pairs so far.

        A pair that cannot be used changes nothing. One that contradicts an accepted result is refused as
        inconsistent, and after a few of those the estimate starts again.
        """
        clock = Clock.starting_now(self._settings.time_budget, self._settings.threads)
        given = [
            one if isinstance(one, PreparedCloud) else prepare(as_rows(one, name, extra_columns=True))
            for one, name in ((source, "source"), (target, "target"))
        ]
        self._count += 1
        try:
            self._take(*given, clock=clock)
            result = self._result
        except TimeoutError:
            reason = Reason.of("" if self._result.accepted else "out_of_time")
            result = replace(self._result, timed_out=True, reason=reason)
        if self._watch and self._watch.is_doubtful:
            result = replace(result, accepted=False, confidence=0.0, reason=Reason.of("inconsistent"))
        counts = {"pairs": self._count, "moments": len(self._pairs), "restarts": self._restarts}
        return replace(result, counts=result.counts | counts, times=clock.times())

    def _take(self, source: PreparedCloud, target: PreparedCloud, *, clock: Clock) -> None:
        sizes = [voxel_size_of(one) for one in (source, target)]
        if not all(sizes):
            return
        self._voxel = self._voxel or scale_level(LEVEL_RATIO * float(np.sqrt(sizes[0] * sizes[1])))
        pair = ScanPair.of(source, target, self._voxel, clock)
        if pair is None:
            return
        if self._estimate and self._watch and not self._watch.passes(pair, clock):
            if not self._watch.has_changed:
                return
            before, self._restarts = self._estimate.motion.pose, self._restarts + 1
            self._start()
            self._candidates = Candidates(pair.voxel)
            self._candidates.offer(pair.aligner(clock).aligned(before))
        if pair.repeats(self._pairs, clock):
            return
        pairs = [*self._pairs[1 - MOST_PAIRS :], pair]
        if self._estimate is not None:
            self._estimate.update(pairs, clock)
            self._result = self._with(self._estimate, self._result)
        else:
            settings = replace(self._settings, time_budget=clock.budget(1 / 2))
            self._result = self._search(pairs, register(source, target, **settings.keywords()), clock)
        if not (self._result.timed_out and len(pairs) == 1):  # or a robot that stands would never try again
            self._pairs = pairs

    def _search(self, pairs: list[ScanPair], found: Registration, clock: Clock) -> Registration:
        candidates = self._candidates = self._candidates or Candidates(pairs[-1].voxel)
        candidates.take(pairs[-1], found, clock)
        candidates.weigh(pairs, clock)
        if not len(candidates.poses):
            return found
        standing, scores = candidates.standing(len(pairs)), candidates.scores
        result = pairs[-1].aligner(clock).refined(candidates.poses[0])
        others = zip(candidates.poses[1 : 1 + SHOWN], scores[1:] / max(scores[0], 1e-9), strict=False)
        result = replace(
            result,
            timed_out=found.timed_out,
            warnings=found.warnings,
            alternatives=tuple(Alternative(pose, float(score)) for pose, score in others),
        )
        if standing.accepts(self._settings.min_confidence):
            with clock.paused() as unlimited:  # it is done once
                estimate = Estimate(pairs, candidates.poses[0], unlimited)
            result = self._with(estimate, result)
            spreads = np.linalg.eigvalsh([result.covariance[:3, :3], result.covariance[3:, 3:]])[:, -1] ** 0.5
            if spreads[0] < LOOSEST[0] * pairs[-1].voxel and spreads[1] < LOOSEST[1]:
                self._estimate, self._watch, self._candidates = estimate, ChangeDetector(estimate), None
                return replace(result, accepted=True, reason=Reason.of(""), confidence=standing.confidence)
            standing = Verdict(0.0, "degenerate")
        reason = Reason.of(standing.doubt)
        return replace(result, accepted=False, reason=reason, confidence=standing.confidence)

    @staticmethod
    def _with(estimate: Estimate, result: Registration) -> Registration:
        return replace(result, transform=estimate.motion.pose, covariance=estimate.covariance)
