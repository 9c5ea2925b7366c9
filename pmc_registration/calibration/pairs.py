"""One pair of clouds, as the calibrator keeps it."""

from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..geometry.points import sample_of
from ..geometry.poses import Array
from ..registration import Aligner, PreparedCloud, prepare

MOST_POINTS = 40_000  # of a cloud
SAME_SCENE = 0.88  # of its fit with itself, which a cloud has with one that shows nothing new


@dataclass(eq=False)
class ScanPair:
    source: PreparedCloud
    target: PreparedCloud
    voxel: float

    @classmethod
    def of(
        cls, source: PreparedCloud, target: PreparedCloud, voxel: float, is_merged: bool, clock: Clock
    ) -> "ScanPair | None":
        """Thinned copies, without the descriptors that a search leaves. None if one is too small.

        A merged target is kept as it is, since it knows from where each point was seen.
        """
        a = prepare(sample_of(source.points, MOST_POINTS))
        b = target if is_merged else prepare(sample_of(target.points, MOST_POINTS))
        return cls(a, b, voxel) if Aligner.of(a, b, voxel, clock) else None

    def aligner(self, clock: Clock) -> Aligner:
        aligner = Aligner.of(self.source, self.target, self.voxel, clock)
        assert aligner is not None
        return aligner

    def tallies(self, poses: Array, clock: Clock) -> np.ndarray:
        return self.aligner(clock).tallies(poses)

    def repeats(self, others: "list[ScanPair]", clock: Clock) -> bool:
        """Whether the source's sensor has seen all this before, as when the robot stands still."""

        def fit(other: ScanPair) -> float:
            aligner = Aligner.of(self.source, other.source, self.voxel, clock)
            return float(aligner.shares_on(np.eye(4))[0]) if aligner else 0.0

        bar = SAME_SCENE * fit(self)
        return any(fit(other) > bar for other in reversed(others))
