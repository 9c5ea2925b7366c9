"""Which submaps of different runs to register to each other."""

from collections.abc import Iterator

import numpy as np

from .runs import Runs


class Proposals:
    """Each call gives a submap one target, which lies beside none that it had before."""

    def __init__(self, runs: Runs) -> None:
        self._runs = runs
        self._descriptors = np.array([runs.keyframes.items[row].descriptor for row in runs.submaps])
        self._tried = np.zeros((len(runs.submaps),) * 2, bool)

    def lookalikes(self) -> Iterator[tuple[int, int]]:
        """For the submaps outside the largest group: the most similar one of another group."""
        groups = self._runs.groups[self._runs.submaps]
        for row in np.flatnonzero(groups != np.bincount(groups).argmax()).tolist():
            gaps = np.linalg.norm(self._descriptors - self._descriptors[row], axis=1)
            yield from self._best(row, gaps, groups != groups[row])

    def expected(self) -> Iterator[tuple[int, int]]:
        """The nearest submap of an earlier run in the same group, where no loop ties the two passes."""
        runs, submaps = self._runs, self._runs.submaps
        groups, sessions, middles = (
            runs.groups[submaps],
            runs.chain["session"][submaps],
            runs.middles(submaps),
        )
        for row, source in enumerate(submaps.tolist()):
            gaps = np.linalg.norm(middles - middles[row], axis=1)
            is_near = (
                (groups == groups[row]) & (sessions < sessions[row]) & (gaps < runs.typical_range(source))
            )
            yield from self._best(row, gaps, is_near & ~np.isin(submaps, runs.neighbours(source)))

    def _best(self, row: int, gaps: np.ndarray, is_allowed: np.ndarray) -> Iterator[tuple[int, int]]:
        runs, submaps = self._runs, self._runs.submaps
        if len(rows := np.flatnonzero(is_allowed & ~self._tried[row])):
            target = int(submaps[rows[gaps[rows].argmin()]])
            path, sessions = runs.chain["path"], runs.chain["session"]
            is_beside = np.abs(path[submaps] - path[target]) < runs.typical_range(target)
            self._tried[row] |= is_beside & (sessions[submaps] == sessions[target])
            yield int(submaps[row]), target
