"""A pose between two submaps, followed along both runs for as long as they pass the same places."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...geometry.poses import Array, extent, invert
from ...registration import Registration, count_on, summed
from ...tracking.votes import SAME_HYPOTHESIS
from .runs import Runs

MOST_PAIRS = 96  # of submaps, in one overlap
PULL = 4.0, 0.1  # voxels and radians: ICP that goes further has found some other pose
LEAST_ON = 100.0  # probes that fit, in a pair that overlaps
CONTRADICTED = 0.4  # probes seen through for each that fits, in a pair that shows two places


@dataclass(frozen=True, eq=False)
class Aligned:
    """Two submaps under a pose."""

    source: int
    target: int
    pose: Array
    tally: np.ndarray
    added: np.ndarray
    """Patch records: the source's probes that stand where the target's sensor saw nothing."""

    @property
    def contradiction(self) -> float:
        return float(self.tally["seen_through"][0] / (count_on(self.tally)[0] + 1))

    @property
    def fits(self) -> bool:
        return bool(count_on(self.tally)[0] > LEAST_ON and self.contradiction < CONTRADICTED)


@dataclass(frozen=True, eq=False)
class Seed:
    """A pose that a registration gave."""

    source: int
    target: int
    pose: Array
    result: Registration | None
    """Unless the pose is only one of its alternatives."""


@dataclass(eq=False)
class Overlap:
    """A hypothesis of how two groups of runs lie to each other."""

    pairs: dict[int, Aligned]
    """By source."""
    seeds: list[Seed] = field(default_factory=list)

    @cached_property
    def fitting(self) -> list[Aligned]:
        return [pair for pair in self.pairs.values() if pair.fits]

    @cached_property
    def tally(self) -> np.ndarray:
        return summed([pair.tally for pair in self.pairs.values()])


class Follower:
    """Keeps the pairs that it has aligned, since an overlap changes little when its groups grow."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._known: dict[tuple[int, int], list[tuple[Array, Aligned | None]]] = {}

    def follow(self, seed: Seed) -> Overlap | None:
        """Each pair that fits predicts those of its neighbours, so the runs' drift does not add up."""
        runs, first = self._runs, self._aligned(seed.source, seed.target, seed.pose)
        if first is None or not first.fits:
            return None
        pairs, waiting = {first.source: first}, [first]
        for known in waiting:
            for source in runs.neighbours(known.source).tolist():
                if source in pairs or len(pairs) == MOST_PAIRS:
                    continue
                pose, targets = self._predicted(known, source), runs.neighbours(known.target)
                apart = np.linalg.norm(runs.middles(targets) - runs.middles(source, pose), axis=1)
                target = int(targets[apart.argmin()])
                if apart.min() > runs.typical_range(source, target):
                    continue
                if pair := self._aligned(source, target, invert(runs.poses[target]) @ pose):
                    pairs[source] = pair
                    waiting += [pair] * pair.fits
        return Overlap(pairs, [seed])

    def holds(self, overlap: Overlap, seed: Seed) -> bool:
        """Whether the seed's pose is that of the overlap."""
        runs = self._runs
        near = (overlap.pairs.get(source) for source in runs.neighbours(seed.source).tolist())
        if not (known := next((pair for pair in near if pair and pair.fits), None)):
            return False
        if runs.groups[known.target] != runs.groups[seed.target]:
            return False
        pose = invert(runs.poses[seed.target]) @ self._predicted(known, seed.source)
        return self._is_within(pose, seed.pose, seed.source, PULL)

    def _predicted(self, known: Aligned, source: int) -> Array:
        """The pose of another submap in the frame of the target's group."""
        poses = self._runs.poses
        return poses[known.target] @ known.pose @ invert(poses[known.source]) @ poses[source]

    def _is_within(self, pose: Array, other: Array, source: int, limits: tuple[float, float]) -> bool:
        length, angle = extent(invert(pose) @ other)
        return length < limits[0] * self._runs.voxel(source) and angle < limits[1]

    def _aligned(self, source: int, target: int, guess: Array) -> Aligned | None:
        known = self._known.setdefault((source, target), [])
        for before, pair in known:
            if self._is_within(guess, before, source, SAME_HYPOTHESIS):
                return pair
        pair = None
        if aligner := self._runs.aligner(source, target):
            (pose,) = aligner.aligned(guess)
            pose = pose if self._is_within(pose, guess, source, PULL) else guess
            pair = Aligned(source, target, pose, aligner.tallies(pose), aligner.conflicts(pose)[0][0])
        known.append((guess, pair))
        return pair
