"""The verdict on an overlap: its pairs are registered with no initial guess, and each votes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...graph.loop import Loop
from ...registration import CERTAIN, Registration, confidence_from, register
from ...tracking.votes import DECISIVE, FIRST_POINT, Vote
from ..constraints import LEAST_OVERLAP, loop_from
from .overlaps import Aligned, Overlap
from .runs import Runs

MOST_VOTERS = 12
# Probes seen through for each that fits, along a whole overlap. Days among people give up to 0.1.
CONTRADICTED = 0.15
POINTS_AGAINST = 200.0  # times that ratio. Another floor of a car park has 0.07, and can win two votes


@dataclass(frozen=True, eq=False)
class Join:
    """An overlap that is believed."""

    overlap: Overlap
    margin: float
    loops: list[tuple[Aligned, Loop]]


class Polls:
    def __init__(self, runs: Runs, time_budget: float | None) -> None:
        self.results: dict[tuple[int, int, int], Registration] = {}
        """By source, target and attempts."""
        self._runs, self._time_budget = runs, time_budget

    def vote(self, source: int, target: int, attempts: int) -> Vote:
        runs, key = self._runs, (source, target, attempts)
        if key not in self.results:
            clouds = runs.prepared(source), runs.prepared(target)
            self.results[key] = register(*clouds, attempts=attempts, time_budget=self._time_budget)
        return Vote(source, target, self.results[key], runs.typical_range(source), runs.voxel(source))

    def join(self, overlap: Overlap) -> Join | None:
        """The votes must outweigh the contradiction, and be decisive. A certain pose needs only a point for
        each voter: among the many pairs that are tried with another floor, one may just be accepted."""
        if overlap.contradiction > CONTRADICTED:
            return None
        votes = {pair.source: (pair, self.vote(pair.source, pair.target, 2)) for pair in _voters(overlap)}
        first, proposer = overlap.fitting[0], overlap.proposer
        if self._agrees(first, proposer) and proposer.points >= votes[first.source][1].points:
            votes[first.source] = first, proposer
        agreeing = {source: vote for source, (pair, vote) in votes.items() if self._agrees(pair, vote)}
        margin = sum(vote.points * (1 if source in agreeing else -1) for source, (_, vote) in votes.items())
        accepted = {source: vote.result for source, vote in agreeing.items() if vote.result.accepted}
        is_certain = any(result.confidence >= CERTAIN for result in accepted.values())
        is_ahead = margin >= DECISIVE or (is_certain and margin > len(votes))
        if not is_ahead or margin < POINTS_AGAINST * overlap.contradiction:
            return None
        confidence = confidence_from(margin - FIRST_POINT)
        loops = [
            (pair, loop)
            for pair in overlap.fitting
            for loop in self._loop(pair, accepted.get(pair.source), confidence)
        ]
        return Join(overlap, margin, loops) if loops else None

    def _agrees(self, pair: Aligned, vote: Vote) -> bool:
        return self._runs.is_same(pair.source, pair.pose, vote.result.transform)

    def _loop(self, pair: Aligned, result: Registration | None, confidence: float) -> Iterator[Loop]:
        runs = self._runs
        if result:
            yield from loop_from(runs.keyframes, pair.source, pair.target, result, result.confidence)
        elif aligner := runs.aligner(pair.source, pair.target):
            found = aligner.refined(pair.pose)
            is_sound = found.accepted and found.overlap > LEAST_OVERLAP
            if is_sound and runs.is_same(pair.source, pair.pose, found.transform):
                yield from loop_from(runs.keyframes, pair.source, pair.target, found, confidence)


def _voters(overlap: Overlap) -> list[Aligned]:
    """The first pair, and others spread along the overlap."""
    first, *others = overlap.fitting
    others.sort(key=lambda pair: pair.source)
    rows = np.linspace(0, len(others) - 1, min(len(others), MOST_VOTERS - 1)).round().astype(int)
    return [first, *(others[row] for row in rows)]
