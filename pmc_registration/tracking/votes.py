"""Evidence over time: where a place repeats, a stretch of driving decides between a loop and its twins.

Each search leaves a sighting: its best pose, and the alternatives as rivals. Poses of different sightings
that agree through the steps between them are one track. A track earns points only from views that told it
from its twins, by what does not repeat, so a corridor of equal doors earns none however long it is.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from ..graph.chain import Chain
from ..graph.consistency import TELLING_SPREAD
from ..registration import Registration, confidence_from

# Log odds are counted from this far below acceptance. About one wrong pose in a hundred gets above that.
FIRST_POINT = 4.0
# The points of one view at most, and the lead that decides: so it takes two views that share no scan.
MOST_POINTS, DECISIVE = 5.0, 8.0
# Voxels and radians within which two poses are one track. Twins lie further apart.
SAME_HYPOTHESIS = 2.0, 0.05
# Reaches of path for which a sighting is kept, and how many at most.
STRETCH, MOST_SIGHTINGS = 8.0, 48
# Poses of one sighting, at most.
MOST_POSES = 12


@dataclass(eq=False)
class Vote:
    source: int
    target: int
    result: Registration
    reach: float
    voxel: float
    waits: bool = True

    @cached_property
    def poses(self) -> Array:
        """(N, 4, 4) T_target_source: the registration's own, then its alternatives."""
        others = self.result.alternatives[: MOST_POSES - 1]
        return np.array([self.result.transform, *(other.transform for other in others)])

    @property
    def is_plausible(self) -> bool:
        return self.points > 0 or self.result.reason.code == "ambiguous"

    @cached_property
    def points(self) -> float:
        """Of its first pose."""
        odds = math.log(max(self.result.confidence, 1e-9) / max(1 - self.result.confidence, 1e-9))
        return min(max(odds + FIRST_POINT, 0.0), MOST_POINTS)


@dataclass(frozen=True, eq=False)
class Decision:
    sighting: Vote
    pose: int
    lead: float

    @property
    def confidence(self) -> float:
        return confidence_from(self.lead - FIRST_POINT)


class Votes:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._sightings: list[Vote] = []

    @property
    def waiting(self) -> int:
        return sum(sighting.waits for sighting in self._sightings)

    def offer(self, sighting: Vote) -> list[Decision]:
        """The sightings that this one settles, oldest first, and perhaps itself."""
        sessions, path = self._chain["session"], self._chain["path"]
        self._sightings = [
            other
            for other in self._sightings[1 - MOST_SIGHTINGS :]
            if sessions[other.source] == sessions[sighting.source]
            and path[sighting.source] - path[other.source] < STRETCH * sighting.reach
        ] + [sighting]
        # One with no points changes nothing for the others.
        open_ones = [one for one in (self._sightings if sighting.points else [sighting]) if one.waits]
        decisions = [decision for one in open_ones if (decision := self._decide(one))]
        for decision in decisions:
            decision.sighting.waits = False
        return decisions

    def _decide(self, sighting: Vote) -> Decision | None:
        """An accepted pose must only be ahead. Any other needs a decisive lead."""
        sessions = self._chain["session"]
        voters = [
            one for one in self._sightings if one.points and sessions[one.target] == sessions[sighting.target]
        ]
        if not voters:
            return None
        agree, clash = self._compare(sighting, voters)
        support = np.array([self._points(voters, row) for row in agree])
        best = int(support.argmax())
        # Whatever contradicts it is a rival, also a track that this sighting did not find.
        lead = support[best] - self._points(voters, clash[best])
        if lead >= DECISIVE or (best == 0 and sighting.result.accepted and lead > 0):
            return Decision(sighting, best, lead)
        return None

    def _compare(self, sighting: Vote, voters: list[Vote]) -> tuple[np.ndarray, np.ndarray]:
        """By pose and voter: whether the voter's best is of its track, and whether it clearly is not."""
        sources, targets = np.array([(one.source, one.target) for one in voters]).T
        theirs = Motion(np.array([one.poses[0] for one in voters]), np.zeros((6, 6)))
        here = self._chain.between(sighting.target, targets) @ theirs
        here @= self._chain.between(sources, sighting.source)
        own = sighting.poses[:, None]
        shifts = np.linalg.norm((own - here.pose)[..., :3, 3], axis=-1)
        traces = (own * here.pose)[..., :3, :3].sum(axis=(-2, -1))
        agree = (shifts < SAME_HYPOTHESIS[0] * sighting.voxel) & (
            traces > 1 + 2 * math.cos(SAME_HYPOTHESIS[1])
        )
        clash = ~(
            Motion(invert(own), diagonal_covariance(sighting.voxel / 2, SAME_HYPOTHESIS[1] / 4)) @ here
        ).closes()
        return agree & (here.spread() < TELLING_SPREAD), clash

    def _points(self, voters: list[Vote], chosen: np.ndarray) -> float:
        """Submaps within a reach of each other share scans, and count as the best of them."""
        path, counted = self._chain["path"], list[Vote]()
        for one in sorted((voters[k] for k in np.flatnonzero(chosen)), key=lambda one: -one.points):
            if all(abs(path[one.source] - path[other.source]) >= one.reach for other in counted):
                counted.append(one)
        return sum(one.points for one in counted)
