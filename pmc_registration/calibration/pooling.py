"""The transform that fits many pairs of clouds: searched for, made exact, and then watched."""

from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.poses import Array
from ..registration import (
    LEVEL_RATIO,
    Alternative,
    PreparedCloud,
    Reason,
    Registration,
    Verdict,
    refusal,
    register,
    scale_level,
    voxel_size_of,
)
from .changes import ChangeDetector
from .estimate import Estimate
from .hypotheses import Candidates
from .pairs import ScanPair
from .prior import Prior

MOST_PAIRS = 32
LOOSEST = 0.5, 0.01  # voxels and radians (one σ): of an accepted estimate. From a drive, twice the angle
LOOKS = 5, 10, 20  # pairs, at which short translations are searched, as they are before one is accepted
SHOWN = 8  # alternatives


class Pool:
    def __init__(self, settings: RegistrationSettings, is_merged: bool = False) -> None:
        """`is_merged` says that each target is made of scans from several places."""
        self._settings, self._voxel, self._is_merged = settings, settings.voxel_size, is_merged
        self.restarts = 0
        self.start()

    @property
    def result(self) -> Registration:
        return replace(self._result, counts=self._result.counts | {"moments": len(self._pairs)})

    @property
    def is_doubtful(self) -> bool:
        """Whether the last pairs contradict the result."""
        return bool(self._watch and self._watch.is_doubtful)

    def start(self) -> None:
        self._pairs: list[ScanPair] = []
        self._candidates: Candidates | None = None
        self._estimate: Estimate | None = None
        self._watch: ChangeDetector | None = None
        self._result = refusal("too_few_points", Clock())

    def take(
        self, source: PreparedCloud, target: PreparedCloud, prior: Prior, down: Array | None, clock: Clock
    ) -> None:
        """`down` is the gravity of `register`."""
        sizes = [voxel_size_of(one) for one in (source, source if self._is_merged else target)]
        self._voxel = self._voxel or scale_level(LEVEL_RATIO * float(np.sqrt(sizes[0] * sizes[1])))
        pair = ScanPair.of(source, target, self._voxel, self._is_merged, clock)
        if pair is None:
            return
        if self._estimate and self._watch and not self._watch.passes(pair, clock):
            if not self._watch.has_changed:
                return
            before, self.restarts = self._estimate.motion.pose, self.restarts + 1
            self.start()
            self._candidates = self._no_candidates(pair, clock)
            self._candidates.offer(pair.aligner(clock).aligned(before))
        if pair.repeats(self._pairs, clock):
            return
        pairs = [*self._pairs[1 - MOST_PAIRS :], pair]
        if self._estimate is not None:
            self._estimate.update(pairs, clock)
            self._result = self._with(self._estimate, self._result)
        else:
            settings = replace(self._settings, time_budget=clock.budget(1 / 2))
            found = register(source, target, gravity=down, **settings.keywords())
            self._result = self._search(pairs, found, prior, down, clock)
        if not (self._result.timed_out and len(pairs) == 1):  # or a robot that stands would never try again
            self._pairs = pairs

    def _no_candidates(self, pair: ScanPair, clock: Clock) -> Candidates:
        return Candidates(pair.voxel, pair.aligner(clock).space.is_planar, self._is_merged)

    def _search(
        self, pairs: list[ScanPair], found: Registration, prior: Prior, down: Array | None, clock: Clock
    ) -> Registration:
        candidates = self._candidates = self._candidates or self._no_candidates(pairs[-1], clock)
        candidates.take(pairs[-1], found, clock)
        if prior.pose is not None:
            candidates.offer([prior.pose, *pairs[-1].aligner(clock).aligned(prior.pose)])
        candidates.weigh(pairs, down, clock)
        if not len(candidates.poses):
            return found
        standing, best, spread = candidates.standing(len(pairs), prior)
        if len(pairs) > 1 and (standing.accepts(self._settings.min_confidence) or len(pairs) in LOOKS):
            with clock.paused() as unlimited:  # it is done a few times
                candidates.look_nearby(pairs, unlimited)
            standing, best, spread = candidates.standing(len(pairs), prior)
        result, scores = pairs[-1].aligner(clock).refined(best), candidates.scores
        others = zip(candidates.poses[1 : 1 + SHOWN], scores[1:] / max(scores[0], 1e-9), strict=False)
        result = replace(
            result,
            timed_out=found.timed_out,
            warnings=found.warnings,
            alternatives=tuple(Alternative(pose, float(score)) for pose, score in others),
        )
        if standing.accepts(self._settings.min_confidence):
            with clock.paused() as unlimited:  # it is done once, unless the prior must fill in
                estimate = Estimate(pairs, best, unlimited)
            result = self._with(estimate, result)
            wide = replace(result, covariance=result.covariance + spread)
            loosest = LOOSEST[0] * pairs[-1].voxel, LOOSEST[1] * (2 if self._is_merged else 1)
            if filled := prior.filled_in(wide, loosest):
                if filled is wide:  # or later pairs may yet measure what the prior has filled in
                    self._estimate, self._candidates = estimate, None
                    self._watch = ChangeDetector(estimate, self._is_merged)
                return replace(filled, accepted=True, reason=Reason.of(""), confidence=standing.confidence)
            standing = Verdict(0.0, "degenerate")
        reason = Reason.of(standing.doubt)
        return replace(result, accepted=False, reason=reason, confidence=standing.confidence)

    @staticmethod
    def _with(estimate: Estimate, result: Registration) -> Registration:
        pose, covariance = estimate.result()
        return replace(result, transform=pose, covariance=covariance)
