"""One pair of clouds, as the calibrator keeps it."""

from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..geometry.points import sample_of
from ..geometry.poses import Array
from ..registration import PreparedCloud, prepare
from ..registration.alignment import Aligner
from ..registration.search.hypotheses import THROUGH_WEIGHT

MOST_POINTS = 40_000  # of a cloud
SAME_SCENE = 0.88  # of its fit with itself, which a cloud has with one that shows nothing new


@dataclass(eq=False)
class ScanPair:
    source: PreparedCloud
    target: PreparedCloud
    voxel: float

    @classmethod
    def of(
        cls, source: PreparedCloud, target: PreparedCloud, voxel: float, clock: Clock
    ) -> "ScanPair | None":
        """Thinned copies, without the descriptors that a search leaves. None if one is too small."""
        a, b = (prepare(sample_of(one.points, MOST_POINTS)) for one in (source, target))
        return cls(a, b, voxel) if Aligner.of(a, b, voxel, clock) else None

    def aligner(self, clock: Clock) -> Aligner:
        aligner = Aligner.of(self.source, self.target, self.voxel, clock)
        assert aligner is not None
        return aligner

    def tallies(self, poses: Array, clock: Clock) -> np.ndarray:
        return self.aligner(clock).tallies(poses)

    def repeats(self, others: "list[ScanPair]", clock: Clock) -> bool:
        """Whether the target's sensor has seen all this before, as when the rig stands still."""

        def fit(other: ScanPair) -> float:
            aligner = Aligner.of(self.target, other.target, self.voxel, clock)
            return float(aligner.shares_on(np.eye(4))[0]) if aligner else 0.0

        bar = SAME_SCENE * fit(self)
        return any(fit(other) > bar for other in reversed(others))


def summed(tallies: list[np.ndarray]) -> np.ndarray:
    """Each pose's Tally record, over the moments."""
    total, stacked = np.zeros_like(tallies[0]), np.stack(tallies)
    for name in total.dtype.names or ():
        total[name] = stacked[name].sum(axis=0)
    return total


def count_on(tallies: np.ndarray) -> Array:
    return np.einsum("...ii", tallies["on"]).astype(float)


def fit_share(tallies: np.ndarray) -> Array:
    """The share of the probes that fit, of those that meet the other cloud or its rays."""
    return count_on(tallies) / (
        count_on(tallies) + tallies["beside"] + THROUGH_WEIGHT * tallies["seen_through"] + 10
    )
