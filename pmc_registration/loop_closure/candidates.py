"""Which earlier submaps are worth registering the newest one to."""

from dataclasses import dataclass

import numpy as np

from ..config.loop_closure import LoopSettings
from ..registration.poses import Array, invert, transform_points
from .keyframes import Keyframes
from .loop import Loop
from .nearest import GrowingIndex

# Keyframes taken from each index before any is judged: several passes through one place fit in.
SHORTLIST = 48
# Descriptors this much further than the nearest may stand in for it, which keeps the k-d trees' work nearly
# flat.
DESCRIPTOR_SLACK = 1.0
# The drift, in σ, that is added to the search radius.
DRIFT_SIGMAS = 3.5
# Metres between sessions along a fourth axis, so that one index of positions serves them all.
SESSION_GAP = 1e9
# Metres of path between the ends of a loop that always suffice, by default.
LONGEST_MINIMUM = 45.0


@dataclass(frozen=True)
class Candidate:
    keyframe: int
    expected: bool
    """Odometry or an earlier loop puts the robot there.

    Otherwise the place only looks alike, and drift allows it.
    """


class Candidates:
    def __init__(self, keyframes: Keyframes, settings: LoopSettings) -> None:
        self._keyframes, self._chain, self._settings = keyframes, keyframes.chain, settings
        self._positions, self._descriptors = GrowingIndex(), GrowingIndex()

    def expected(self, source: int, leads: list[Loop]) -> list[Candidate]:
        """The submaps in the search radius, nearest first: by way of each of `leads`, then by odometry."""
        self._index_up_to(source)
        matched, sessions = self._chain["matched"], self._chain["session"]
        here = (matched[source, :3, 3] + self._keyframes.middle(source)) / 2
        guesses = []
        for loop in leads:
            if sessions[loop.source_id] == sessions[source]:
                correction = matched[loop.target_id] @ loop.transform @ invert(matched[loop.source_id])
                guesses.append((transform_points(correction, here), sessions[loop.target_id]))
        found = []
        for place, session in [*guesses, (here, sessions[source])]:
            rows, distances = self._positions.nearest(np.append(place, session * SESSION_GAP), SHORTLIST)
            found.append(self._distinct(rows[distances < self._radius(source)], source, True))
        # The best of each guess comes before the second best of any.
        return [some[rank] for rank in range(SHORTLIST) for some in found if rank < len(some)]

    def lookalikes(self, source: int) -> list[Candidate]:
        """The submaps that drift could have put here, most alike first.

        The radius grows with the path driven since.
        """
        self._index_up_to(source)
        sessions, descriptor = self._chain["session"], self._keyframes.items[source].descriptor
        alike = self._descriptors.nearest(descriptor, SHORTLIST, DESCRIPTOR_SLACK)[0]
        here = np.append(self._chain["matched"][source, :3, 3], sessions[source] * SESSION_GAP)
        rows = np.union1d(alike, self._positions.nearest(here, SHORTLIST)[0])
        possible = sessions[rows] != sessions[source]
        if not possible.all():
            possible[~possible] = self._within_drift(rows[~possible], source)
        rows = rows[possible]
        gaps = [np.linalg.norm(self._keyframes.items[row].descriptor - descriptor) for row in rows]
        return self._distinct(rows[np.argsort(gaps, kind="stable")], source, False)

    def same_pass(self, one: int, other: int, length: float) -> bool:
        """Whether under `length` metres of path lie between two keyframes."""
        sessions, path = self._chain["session"], self._chain["path"]
        return bool(sessions[one] == sessions[other] and abs(path[one] - path[other]) < length)

    def _radius(self, source: int) -> float:
        return self._settings.search_radius or 1.5 * self._keyframes.items[source].reach

    def _within_drift(self, rows: np.ndarray, source: int) -> np.ndarray:
        motions = self._chain.between(rows, source)
        allowed = DRIFT_SIGMAS**2 * motions.ros_covariance()[:, :3, :3] + self._radius(source) ** 2 * np.eye(
            3
        )
        offsets: Array = motions.pose[:, :3, 3:]
        return (offsets * np.linalg.solve(allowed, offsets)).sum(axis=(1, 2)) < 1

    def _distinct(self, rows: np.ndarray, source: int, expected: bool) -> list[Candidate]:
        """The first few, less neighbours of a better one: those would show the same things again."""
        items, chosen = self._keyframes.items, list[int]()
        for row in rows.tolist():
            while row + 1 < len(self._positions) and items[row + 1].first == items[row].first:
                row += 1  # the next submap holds all of this one
            if not any(self.same_pass(row, other, items[source].reach / 2) for other in chosen):
                chosen.append(row)
            if len(chosen) >= self._settings.max_candidates:
                break
        return [Candidate(row, expected) for row in chosen]

    def _index_up_to(self, source: int) -> None:
        """A keyframe can be found once the robot has left it behind."""
        items = self._keyframes.items
        least = self._settings.min_loop_length or min(3 * items[source].reach, LONGEST_MINIMUM)
        while (row := len(self._positions)) < items[source].first and not self.same_pass(row, source, least):
            session = self._chain["session"][row]
            self._positions.append(np.append(self._keyframes.middle(row), session * SESSION_GAP))
            self._descriptors.append(items[row].descriptor)
