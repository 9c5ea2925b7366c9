"""The twins of the poses found: the same turns with every other shift that fits, and half turns.

Where a place repeats, matches favour the copy that overlaps most, and the true pose may never be drawn. If it
is out of reach, the twins still show that the best pose is only one of many.
"""

from dataclasses import dataclass

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.poses import planar_pose
from ..frames import is_proper, joined
from ..hints import Hints
from .hypotheses import Hypotheses, promising, rank
from .pair import Pair

SAME_TURN = 0.06  # radians within which two rotations would find the same shifts
SERIOUS = 0.1  # of the best score: the rotation of a weaker pose is chance
SHIFTS = 10  # that are aligned, for two clouds of a size; a larger cloud has room for more
MOST_SHIFTS = 96
QUARTER_TURNS = np.round([planar_pose(0, 0, k * np.pi / 2)[:3, :3] for k in (2, 1, 3)])  # in a plane


@dataclass(frozen=True)
class Sweep:
    turns: int
    """New rotations that are tried, among those of the best poses."""
    half_turns: bool = True
    """Whether the best pose's are tried too."""
    breadth: int = 1
    """How many times the usual number of shifts is aligned."""


class AliasSearch:
    """Remembers the rotations that it has tried."""

    def __init__(self, pair: Pair, hints: Hints) -> None:
        self._pair, self._hints = pair, hints
        self._tried: list[np.ndarray] = []

    def widen(self, ranked: Hypotheses, sweep: Sweep, clock: Clock) -> Hypotheses:
        pair, proper = self._pair, np.flatnonzero(is_proper(ranked.poses))
        if not len(proper):
            return ranked
        serious = ranked.poses[proper[ranked.scores[proper] >= SERIOUS * ranked.scores[proper[0]]]]
        starts = self._untried(serious, sweep.turns)
        if sweep.half_turns:
            turned = serious[:1].repeat(3)
            turns = QUARTER_TURNS if pair.is_planar else _half_turns(ranked.tallies["on"][proper[0]])
            turned["rotation"] = turns @ turned["rotation"]
            starts = joined(starts, self._untried(turned[self._hints.level(turned)], 3))
        if not len(starts):
            return ranked
        most = sweep.breadth * min(round(SHIFTS * pair.size_ratio * len(starts) ** 0.5), MOST_SHIFTS)
        grid = pair.surfaces[pair.source_is_smaller].occupancy(clock)
        found = _registration.find_translations(
            pair.models[0], grid, pair.from_smaller(starts), 4 * most, clock.limits()
        )
        found["pose"] = pair.from_smaller(found["pose"])
        return rank(pair, promising(pair, found, most, clock, trust=2), ranked, self._hints, clock)

    def _untried(self, poses: np.ndarray, most: int) -> np.ndarray:
        rows: list[int] = []
        for row, rotation in enumerate(poses["rotation"]):
            if len(rows) < most and all(
                (rotation * other).sum() < 1 + 2 * np.cos(SAME_TURN) for other in self._tried
            ):
                rows.append(row)
                self._tried.append(rotation)
        return poses[rows]


def _half_turns(scatter: np.ndarray) -> np.ndarray:
    """About the ways that the surfaces face, which keeps walls on walls."""
    axes = np.linalg.eigh(scatter)[1].T
    return 2 * axes[:, :, None] * axes[:, None] - np.eye(3)
