"""Which submaps of different groups to register to each other, and the poses that this gives."""

from collections.abc import Iterator

import numpy as np

from ...registration import register
from ...tracking.votes import Vote
from .overlaps import Seed
from .runs import Runs


class Proposals:
    def __init__(self, runs: Runs, time_budget: float | None) -> None:
        self.registrations = 0
        self._runs, self._time_budget = runs, time_budget
        self._descriptors = np.array([runs.keyframes.items[row].descriptor for row in runs.submaps])
        self._tried: dict[int, list[int]] = {int(row): [] for row in runs.submaps}

    def sources(self) -> list[int]:
        """The submaps outside the largest group."""
        submaps, groups = self._runs.submaps, self._runs.groups
        return submaps[groups[submaps] != np.bincount(groups[submaps]).argmax()].tolist()

    def next(self, source: int) -> Iterator[Seed]:
        """From the most similar submap of another group that lies beside none that was tried."""
        runs, tried = self._runs, self._tried[source]
        own = runs.keyframes.items[source]
        gaps = np.linalg.norm(self._descriptors - own.descriptor, axis=1)
        gaps[runs.groups[runs.submaps] == runs.groups[source]] = np.inf
        path, sessions = runs.chain["path"], runs.chain["session"]
        for other in tried:
            is_near = np.abs(path[runs.submaps] - path[other]) < runs.typical_range(other)
            gaps[is_near & (sessions[runs.submaps] == sessions[other])] = np.inf
        if np.isinf(gaps.min()):
            return
        tried.append(target := int(runs.submaps[gaps.argmin()]))
        self.registrations += 1
        result = register(
            runs.prepared(source), runs.prepared(target), attempts=1, time_budget=self._time_budget
        )
        if (vote := Vote(source, target, result, own.typical_range, own.voxel)).is_plausible:
            for rank, pose in enumerate(vote.poses):
                yield Seed(source, target, pose, None if rank else result)
