"""Which earlier submaps are worth registering the newest one to."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.poses import Array, invert, transform_points
from ..graph.loop import Loop
from ..mapping.keyframes import Keyframes
from .nearest import GrowingIndex

# Keyframes taken from each index before any is judged: several passes through one place fit in.
SHORTLIST = 48
# Descriptors this much further than the nearest may stand in for it, which keeps the k-d trees' work flat.
DESCRIPTOR_SLACK = 1.0
# The drift, in σ, that is added to the search radius.
DRIFT_SIGMAS = 3.5
# Metres between sessions along a fourth axis, so that one index of positions serves them all.
SESSION_GAP = 1e9
# Metres of path between the ends of a loop that always suffice, by default.
LONGEST_MINIMUM = 45.0
# Metres between the ends of a loop at most, by default. Beyond that, a submap's bend is a large error.
WIDEST_RADIUS = 20.0
# The straight line between a loop's ends, as a share of the path. No drift straightens a return this far.
STRAIGHTEST = 0.6


@dataclass(frozen=True)
class Candidate:
    keyframe: int
    expected: bool
    """Odometry or an earlier loop puts the robot there. Otherwise it only looks alike, within the drift."""


class Candidates:
    def __init__(self, keyframes: Keyframes, settings: LoopSettings) -> None:
        self._keyframes, self._chain, self._settings = keyframes, keyframes.chain, settings
        self._positions, self._descriptors = GrowingIndex(), GrowingIndex()
        self._rows: list[int] = []
        """The keyframe of each entry in those."""
        self._passed = 0
        """Keyframes that the robot has left behind."""

    @property
    def left_behind(self) -> np.ndarray:
        """The keyframes that can be found."""
        return np.array(self._rows, int)

    def reindex(self) -> None:
        """Call it when keyframes have let their points go."""
        self._positions, self._descriptors, self._rows = GrowingIndex(), GrowingIndex(), []
        for row in range(self._passed):
            self._index(row)

    def expected(self, source: int, loops: list[Loop]) -> list[Candidate]:
        """The submaps in the search radius, nearest first: by way of each of `loops`, then by odometry."""
        self._index_up_to(source)
        matched, sessions = self._chain["matched"], self._chain["session"]
        here = matched[source, :3, 3]
        guesses = []
        for loop in loops:
            if sessions[loop.source_id] == sessions[source]:
                correction = matched[loop.target_id] @ loop.transform @ invert(matched[loop.source_id])
                guesses.append((transform_points(correction, here), sessions[loop.target_id]))
        found = []
        for place, session in [*guesses, (here, sessions[source])]:
            rows, distances = self._positions.nearest(np.append(place, session * SESSION_GAP), SHORTLIST)
            near = self._turned_back(self._keyframes_of(rows[distances < self.radius(source)]), source)
            found.append(self._distinct(map(self.submap_around, near), source, True))
        # The best of each guess comes before the second best of any.
        return [some[rank] for rank in range(max(map(len, found))) for some in found if rank < len(some)]

    def lookalikes(self, source: int) -> list[Candidate]:
        """The submaps that drift could have put here, which grows with the path; most alike first."""
        self._index_up_to(source)
        sessions, descriptor = self._chain["session"], self._keyframes.items[source].descriptor
        alike = self._descriptors.nearest(descriptor, SHORTLIST, DESCRIPTOR_SLACK)[0]
        here = np.append(self._chain["matched"][source, :3, 3], sessions[source] * SESSION_GAP)
        entries = np.union1d(alike, self._positions.nearest(here, SHORTLIST)[0])
        rows = self._turned_back(self._keyframes_of(entries), source)
        possible = sessions[rows] != sessions[source]
        if not possible.all():
            possible[~possible] = self._within_drift(rows[~possible], source)
        rows = rows[possible]
        gaps = [np.linalg.norm(self._keyframes.items[row].descriptor - descriptor) for row in rows]
        return self._distinct(map(self._whole_submap, rows[np.argsort(gaps, kind="stable")]), source, False)

    def same_pass(self, one: int, other: int, length: float) -> bool:
        """Whether under `length` metres of path lie between two keyframes."""
        sessions, path = self._chain["session"], self._chain["path"]
        return bool(sessions[one] == sessions[other] and abs(path[one] - path[other]) < length)

    def radius(self, source: int) -> float:
        usual = min(2 * self._keyframes.items[source].typical_range, WIDEST_RADIUS)
        return self._settings.search_radius or usual

    def _turned_back(self, rows: np.ndarray, source: int) -> np.ndarray:
        """Less the keyframes that the robot has only driven away from."""
        sessions, path, places = (self._chain[name] for name in ("session", "path", "matched"))
        apart = np.linalg.norm(places[rows, :3, 3] - places[source, :3, 3], axis=1)
        has_returned = apart < STRAIGHTEST * (path[source] - path[rows])
        return rows[(sessions[rows] != sessions[source]) | has_returned]

    def _within_drift(self, rows: np.ndarray, source: int) -> np.ndarray:
        motions = self._chain.between(rows, source)
        allowed = DRIFT_SIGMAS**2 * motions.ros_covariance()[:, :3, :3] + self.radius(source) ** 2 * np.eye(3)
        offsets: Array = motions.pose[:, :3, 3:]
        return (offsets * np.linalg.solve(allowed, offsets)).sum(axis=(1, 2)) < 1

    def submap_around(self, keyframe: int) -> int:
        """The submap that has this keyframe in its middle: a later one's, as submaps trail."""
        items, submap = self._keyframes.items, int(keyframe)
        while self._can_be_found(submap + 1) and submap + 1 + items[submap + 1].first <= 2 * keyframe:
            submap += 1
        return self._whole_submap(submap)

    def _whole_submap(self, submap: int) -> int:
        """The largest submap that holds all of this one, which is another only at the start of a stretch."""
        items = self._keyframes.items
        while self._can_be_found(submap + 1) and items[submap + 1].first == items[submap].first:
            submap += 1
        return int(submap)

    def _distinct(self, submaps: Iterable[int], source: int, expected: bool) -> list[Candidate]:
        """The first few, less neighbours of a better one: those would show the same things again."""
        chosen, apart = list[int](), self._keyframes.items[source].typical_range / 2
        for submap in submaps:
            if len(chosen) == self._settings.max_candidates:
                break
            if not any(self.same_pass(submap, other, apart) for other in chosen):
                chosen.append(submap)
        return [Candidate(submap, expected) for submap in chosen]

    def _index_up_to(self, source: int) -> None:
        """A keyframe can be found once the robot has left it behind."""
        items = self._keyframes.items
        least = self._settings.min_loop_length or min(3 * items[source].typical_range, LONGEST_MINIMUM)
        while self._passed < items[source].first and not self.same_pass(self._passed, source, least):
            self._index(self._passed)
            self._passed += 1

    def _can_be_found(self, row: int) -> bool:
        return row < self._passed and len(self._keyframes.items[row].points) > 0

    def _index(self, row: int) -> None:
        if len((keyframe := self._keyframes.items[row]).points):
            session = self._chain["session"][row]
            self._positions.append(np.append(self._chain["matched"][row, :3, 3], session * SESSION_GAP))
            self._descriptors.append(keyframe.descriptor)
            self._rows.append(row)

    def _keyframes_of(self, entries: np.ndarray) -> np.ndarray:
        return np.array([self._rows[entry] for entry in entries], int)
