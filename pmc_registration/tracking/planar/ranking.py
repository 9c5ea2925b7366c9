"""The poses that fit a scan, or a local map, best first."""

from dataclasses import dataclass

import numpy as np

from ...clock import Clock
from ...geometry.poses import Array
from ...mapping.field import Beams, Field
from .cost import FEWEST, are_apart, costs_of, margin

# Shares of the beams. A search leaves out poses that score under the first, or the second under the best.
LEAST, SPREAD = 0.3, 0.25
MOST_POSES = 24
PLAUSIBLE = 0.55  # of the beams, which end near a wall at a pose that may win


@dataclass(frozen=True, eq=False)
class Ranking:
    beams: Beams
    fits: np.ndarray
    costs: Array

    @classmethod
    def of(cls, field: Field, beams: Beams, poses: Array) -> "Ranking":
        costs = costs_of(fits := field.fits(beams, poses), len(beams))
        order = np.argsort(costs, kind="stable")
        return cls(beams, fits[order], costs[order])

    @classmethod
    def searched(cls, field: Field, beams: Beams, clock: Clock, least: float = LEAST) -> "Ranking":
        return cls.of(field, beams, field.search(beams, max(least, LEAST), SPREAD, MOST_POSES, clock))

    def __len__(self) -> int:
        return len(self.fits)

    @property
    def is_plausible(self) -> bool:
        return bool(len(self) and self.fits[0]["near"] > max(PLAUSIBLE * len(self.beams), 2 * FEWEST))

    @property
    def margin(self) -> float:
        """Of the best over the runner-up. One that the search left out costs about its spread more."""
        if not self.is_plausible:
            return 0.0
        others = self.costs[are_apart(self.fits["pose"], self.fits[0]["pose"])]
        return float(margin(others.min(initial=self.costs[0] + SPREAD * len(self.beams)), self.costs[0]))

    def ahead_of(self, cost: Array | float) -> Array:
        """The best's margin over any pose, of which there is none if it is no good itself."""
        return margin(cost, self.costs[0]).clip(0) if self.is_plausible else np.zeros(np.shape(cost))

    def lead_of(self, pose: Array, cost: float) -> float:
        """The margin of any pose over the best of the others. It is negative if that is better."""
        other = self.costs[are_apart(self.fits["pose"], pose)].min(initial=cost + SPREAD * len(self.beams))
        return float(margin(other, cost) if cost < other else -margin(cost, other))

    def distinct(self) -> np.ndarray:
        """The rows that are not the same hypothesis as an earlier one."""
        poses = self.fits["pose"]
        return np.flatnonzero([are_apart(poses[:row], pose).all() for row, pose in enumerate(poses)])
