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
        order = np.argsort(costs[:, 0], kind="stable")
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
        """Of the best over the runner-up."""
        return self.lead_of(self.fits[0]["pose"], self.costs[0]) if self.is_plausible else 0.0

    def ahead_of(self, costs: Array) -> Array:
        """How far each of some other poses is beaten. None is, if the best is no good itself."""
        if not self.is_plausible:
            return np.zeros(costs.shape[:-1])
        return margin(costs[..., None, :], self.costs).max(axis=-1).clip(0)

    def ahead_at(self, field: Field, poses: Array) -> Array:
        return self.ahead_of(costs_of(field.fits(self.beams, poses), len(self.beams)))

    def lead_of(self, pose: Array, costs: Array) -> float:
        """The least margin of any pose over the others. It is negative if one is better. A pose that the
        search left out costs about its spread more."""
        others = self.costs[are_apart(self.fits["pose"], pose)]
        others = np.vstack([others, costs + SPREAD * len(self.beams)])
        behind = float(margin(costs, others).max())
        return -behind if behind > 0 else max(float(margin(others, costs).min()), 0.0)

    def distinct(self) -> np.ndarray:
        """The rows that are not the same hypothesis as an earlier one."""
        poses = self.fits["pose"]
        return np.flatnonzero([are_apart(poses[:row], pose).all() for row, pose in enumerate(poses)])
