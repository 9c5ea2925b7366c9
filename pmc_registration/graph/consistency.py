"""The second maximum clique: of the loops found, the largest set in which every two agree.

Two loops agree if the cycle that they form with the odometry closes within its uncertainty (Mangelson et al.,
"Pairwise Consistent Measurement Set Maximization for Robust Multi-robot Map Merging").
"""

import numpy as np

from ..clique import Graph, tuned_pmc
from ..geometry.poses import Array
from .chain import Chain
from .loop import Loop, motions_of

# Loops still open to challenge. Older ones are settled, which keeps the work for a new loop flat.
OPEN_LOOPS = 256
# Steps of one clique search: far more than these near-complete graphs take, and a bound if one is odd.
CLIQUE_STEPS = 100_000
# Metres (one σ). A cycle any looser would close for a false loop as well, so it is no evidence.
TELLING_SPREAD = 2.0
HALF_A_FLOOR = 1.3  # metres


class LoopGuard:
    """Decides which of the registered loops are given out, and which are taken back."""

    def __init__(self, chain: Chain, min_support: int) -> None:
        self._chain, self._min_support = chain, min_support
        self.settled: list[Loop] = []
        self.retracted: list[Loop] = []
        """Every loop that was given out and later outvoted, in that order."""
        self.against_odometry = 0
        self.version = 0
        """Changes whenever `loops` does."""
        self._open: list[Loop] = []
        self._agree = np.zeros((0, 0), bool)
        self._support = np.zeros((0, 0), bool)
        self._out = np.zeros(0, bool)
        self._clique = np.zeros(0, bool)
        self._wanted = np.zeros(0, bool)

    @property
    def loops(self) -> list[Loop]:
        return self.settled + self._chosen(self._out)

    @property
    def waiting(self) -> list[Loop]:
        """Open loops that lack support, are outvoted, or only witness."""
        return self._chosen(~self._out)

    @property
    def outvoted(self) -> int:
        """How many of those contradict a set at least as large as their own."""
        return int((~self._clique).sum())

    def latest(self) -> Loop | None:
        """The newest loop in force."""
        loops = self._chosen(self._out) or self.settled
        return loops[-1] if loops else None

    def offer(self, loop: Loop, only_witness: bool = False) -> list[Loop]:
        """Weighs one more loop. Returns the loops that come into force through it, oldest first.

        A witness votes and supports others, but is never given out itself.
        """
        if loop.same_session:
            cycle = motions_of([loop])[0] @ self._chain.between(loop.source_id, loop.target_id)
            if not cycle.closes() or self._undoes_a_lift(loop, cycle.pose):
                self.against_odometry += 1
                return []
        if len(self._open) == OPEN_LOOPS:
            self._settle_oldest()
        agree, telling = self._compare(loop)
        self._open.append(loop)
        self._agree = _bordered(self._agree, agree, False)
        self._support = _bordered(self._support, agree & telling, True)
        self._out, self._clique = np.append(self._out, False), np.append(self._clique, False)

        self._wanted = np.append(self._wanted, not only_witness)
        self._clique = self._largest_clique()
        return self._release()

    def _undoes_a_lift(self, loop: Loop, cycle: Array) -> bool:
        """Floors look alike, and after a long drive the gate is wider than they are apart."""
        lifted = abs(self._chain["lifted"][loop.source_id] - self._chain["lifted"][loop.target_id])
        missed = abs(self._chain["odometry"][loop.target_id, 2, :3] @ cycle[:3, 3])
        return bool(min(lifted, missed) > HALF_A_FLOOR)

    def _compare(self, loop: Loop) -> tuple[np.ndarray, np.ndarray]:
        """For each open loop: whether it agrees with this one, and whether that says much."""
        agree, telling = np.ones(len(self._open), bool), np.zeros(len(self._open), bool)
        ends = np.array([(other.source_id, other.target_id) for other in self._open], int).reshape(-1, 2)
        sessions = self._chain["session"]
        # Loops between other sessions form no cycle with this one, so they cannot contradict it.
        rows = np.flatnonzero((sessions[ends] == sessions[[loop.source_id, loop.target_id]]).all(axis=1))
        if len(rows):
            others = motions_of([self._open[row] for row in rows])
            cycles = (
                motions_of([loop])[0]
                @ self._chain.between(loop.source_id, ends[rows, 0])
                @ others.inverse()
                @ self._chain.between(ends[rows, 1], loop.target_id)
            )
            agree[rows], telling[rows] = cycles.closes(), cycles.spread() < TELLING_SPREAD
        return agree, telling

    def _largest_clique(self) -> np.ndarray:
        """A maximum clique. Among equals the one in force stays, so that loops do not come and go."""
        standing = self._clique.copy()
        standing[-1] = self._agree[-1, standing].all()
        found = tuned_pmc(Graph.from_adjacency(self._agree), None, CLIQUE_STEPS, 1).vertices
        return np.isin(np.arange(len(standing)), found) if len(found) > standing.sum() else standing

    def _release(self) -> list[Loop]:
        outvoted = self._out & ~self._clique
        self.retracted += self._chosen(outvoted)
        fresh = self._clique & self._wanted & ~self._out
        for row in np.flatnonzero(fresh):
            witnesses = {other.source_id for other in self._chosen(self._support[row] & self._clique)}
            fresh[row] = len(witnesses) >= self._min_support + (not self._open[row].same_session)
        self._out = (self._out & self._clique) | fresh
        self.version += int(fresh.any() or outvoted.any())
        return self._chosen(fresh)

    def _settle_oldest(self) -> None:
        oldest = self._open.pop(0)
        if self._out[0]:
            self.settled.append(oldest)
        self._agree, self._support = self._agree[1:, 1:], self._support[1:, 1:]
        self._out, self._clique, self._wanted = self._out[1:], self._clique[1:], self._wanted[1:]

    def _chosen(self, mask: np.ndarray) -> list[Loop]:
        return [self._open[row] for row in np.flatnonzero(mask)]


def _bordered(matrix: np.ndarray, row: np.ndarray, corner: bool) -> np.ndarray:
    return np.block([[matrix, row[:, None]], [row[None], np.array([[corner]])]])
