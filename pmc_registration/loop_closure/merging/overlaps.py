"""A pose between two submaps, followed along both runs for as long as they pass the same places."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...geometry.poses import Array, invert
from ...registration import count_on, summed
from ...tracking.votes import Vote
from .runs import Runs

MOST_PAIRS = 96  # of submaps, in one overlap
PULL = 2.0  # times the width of a hypothesis: ICP that goes further has found some other pose
LEAST_ON = 100.0  # probes that fit, in a pair that overlaps
CONTRADICTED = 0.4  # probes seen through for each that fits, in a pair that shows two places


@dataclass(frozen=True, eq=False)
class Aligned:
    """Two submaps under a pose."""

    source: int
    target: int
    pose: Array
    tally: np.ndarray

    @cached_property
    def fits(self) -> bool:
        return bool(count_on(self.tally)[0] > LEAST_ON and _contradiction(self.tally) < CONTRADICTED)


@dataclass(eq=False)
class Overlap:
    """A hypothesis of how two groups of runs lie to each other."""

    pairs: dict[int, Aligned]
    """By source."""
    proposer: Vote
    """The registration of the first pair."""

    @cached_property
    def fitting(self) -> list[Aligned]:
        return [pair for pair in self.pairs.values() if pair.fits]

    @cached_property
    def contradiction(self) -> float:
        return _contradiction(summed([pair.tally for pair in self.pairs.values()]))


def _contradiction(tally: np.ndarray) -> float:
    return float(tally["seen_through"][0] / (count_on(tally)[0] + 1))


class Follower:
    """Keeps the pairs that it has aligned, since an overlap changes little when its groups grow."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._known: dict[tuple[int, int], list[tuple[Array, Aligned | None]]] = {}

    def follow(self, vote: Vote, guess: Array) -> Overlap | None:
        """Each pair that fits predicts those of its neighbours, so the runs' drift does not add up."""
        runs, first = self._runs, self._aligned(vote.source, vote.target, guess)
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
                if apart.min() > runs.typical_range(source, target) or target in runs.neighbours(source):
                    continue
                if pair := self._aligned(source, target, invert(runs.poses[target]) @ pose):
                    pairs[source] = pair
                    waiting += [pair] * pair.fits
        return Overlap(pairs, vote)

    def holds(self, overlap: Overlap, vote: Vote, pose: Array) -> bool:
        """Whether one of a vote's poses is that of the overlap."""
        runs = self._runs
        near = (overlap.pairs.get(source) for source in runs.neighbours(vote.source).tolist())
        known = next((pair for pair in near if pair and pair.fits), None)
        if not known or runs.groups[known.target] != runs.groups[vote.target]:
            return False
        own = invert(runs.poses[vote.target]) @ self._predicted(known, vote.source)
        return runs.is_same(vote.source, own, pose, PULL)

    def _predicted(self, known: Aligned, source: int) -> Array:
        """The pose of another submap in the frame of the target's group."""
        poses = self._runs.poses
        return poses[known.target] @ known.pose @ invert(poses[known.source]) @ poses[source]

    def _aligned(self, source: int, target: int, guess: Array) -> Aligned | None:
        known = self._known.setdefault((source, target), [])
        for before, pair in known:
            if self._runs.is_same(source, guess, before):
                return pair
        pair = None
        if aligner := self._runs.aligner(source, target):
            (pose,) = aligner.aligned(guess)
            pose = pose if self._runs.is_same(source, pose, guess, PULL) else guess
            pair = Aligned(source, target, pose, aligner.tallies(pose))
        known.append((guess, pair))
        return pair
