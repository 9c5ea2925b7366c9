"""Notices a change of the extrinsics."""

from collections import deque

import numpy as np

from ..clock import Clock
from ..geometry.covariance import CHI2_GATE, diagonal_covariance
from ..registration import count_on, fit_share
from .estimate import Estimate
from .pairs import ScanPair

ALLOWED = 0.05, 0.0015  # voxels and radians (one σ) by which pairs may differ when nothing has moved
UNUSUAL = 6.0  # times the usual χ², or the usual contradiction
CONTRADICTED = 0.1  # probes seen through for each that fits, below which it is noise
FIT_DROP, GONE = 0.55, 0.05  # of the usual fit, and of the usual overlap
# One pair may be spoilt by a jolt or by something that moves. Of the last few, this many odd ones withhold
# the result, and this many start it again.
WINDOW, DOUBTFUL, CHANGED = 7, 3, 5


class ChangeDetector:
    def __init__(self, estimate: Estimate, is_merged: bool) -> None:
        """A merged target holds whatever moved meanwhile, so there one pair never withholds the result."""
        self._estimate, self._is_merged = estimate, is_merged
        self._usual: deque[float] = deque(maxlen=15)
        self._odd: deque[bool] = deque(maxlen=WINDOW)
        self._gross: deque[bool] = deque(maxlen=DOUBTFUL)

    @property
    def is_doubtful(self) -> bool:
        return (any(self._gross) and not self._is_merged) or sum(self._odd) >= DOUBTFUL

    @property
    def has_changed(self) -> bool:
        return sum(self._odd) >= CHANGED

    def passes(self, pair: ScanPair, clock: Clock) -> bool:
        """A large change spoils the fit. After a small one, the pair's own planes ask for another pose."""
        estimate = self._estimate
        own, usual = pair.tallies(estimate.motion.pose, clock), estimate.usual_tallies()
        now, before = (tally["seen_through"].sum() / (count_on(tally).sum() + 20) for tally in (own, usual))
        is_contradicted = now > max(CONTRADICTED, UNUSUAL * before)
        if count_on(own)[0] < GONE * np.median(count_on(usual)) and not is_contradicted:
            return False  # where the views do not meet, as in a narrow corridor, a pair tells nothing
        miss = estimate.miss_of(pair, diagonal_covariance(ALLOWED[0] * pair.voxel, ALLOWED[1]), clock)
        bar = max(CHI2_GATE, UNUSUAL * float(np.median(self._usual or [CHI2_GATE])))
        is_gross = is_contradicted or (
            miss > 3 * bar and fit_share(own)[0] < FIT_DROP * np.median(fit_share(usual))
        )
        is_odd = is_gross or miss > bar
        self._gross.append(bool(is_gross))
        self._odd.append(bool(is_odd))
        if not is_odd:
            self._usual.append(miss)
        return not is_odd
