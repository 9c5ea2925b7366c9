"""Against perceptual aliasing: a stretch of driving decides between a loop and its aliases.

Each registration is a vote for its best pose. Poses of different votes that agree through the steps between
them are one hypothesis, which earns points only from the views that told it from its aliases.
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
# The points of one view at most, and the margin that decides: so it takes two views that share no scan.
MOST_POINTS, DECISIVE = 5.0, 8.0
# Voxels and radians within which two poses are one hypothesis. Aliases lie further apart.
SAME_HYPOTHESIS = 2.0, 0.05
# Typical ranges of path for which a vote is kept, and how many at most.
STRETCH, MOST_VOTES = 8.0, 48
# Poses of one vote, at most.
MOST_POSES = 12


@dataclass(eq=False)
class Vote:
    source: int
    target: int
    result: Registration
    typical_range: float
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
    vote: Vote
    pose: int
    margin: float

    @property
    def confidence(self) -> float:
        return confidence_from(self.margin - FIRST_POINT)


class Votes:
    def __init__(self, chain: Chain) -> None:
        self._chain = chain
        self._votes: list[Vote] = []

    @property
    def waiting(self) -> int:
        return len(self.undecided)

    @property
    def undecided(self) -> list[Vote]:
        return [vote for vote in self._votes if vote.waits]

    def offer(self, vote: Vote) -> list[Decision]:
        """The votes that this one settles, oldest first, and perhaps itself."""
        sessions, path = self._chain["session"], self._chain["path"]
        self._votes = [
            other
            for other in self._votes[1 - MOST_VOTES :]
            if sessions[other.source] == sessions[vote.source]
            and path[vote.source] - path[other.source] < STRETCH * vote.typical_range
        ] + [vote]
        # One with no points changes nothing for the others.
        open_ones = [one for one in (self._votes if vote.points else [vote]) if one.waits]
        decisions = [decision for one in open_ones if (decision := self._decide(one))]
        for decision in decisions:
            decision.vote.waits = False
        return decisions

    def _decide(self, vote: Vote) -> Decision | None:
        """An accepted pose must only be ahead. Any other needs a decisive margin."""
        sessions = self._chain["session"]
        voters = [one for one in self._votes if one.points and sessions[one.target] == sessions[vote.target]]
        if not voters:
            return None
        agree, clash = self._compare(vote, voters)
        support = np.array([self._points(voters, row) for row in agree])
        best = int(support.argmax())
        # Whatever contradicts it counts, also a hypothesis that this registration did not find.
        margin = support[best] - self._points(voters, clash[best])
        if margin >= DECISIVE or (best == 0 and vote.result.accepted and margin > 0):
            return Decision(vote, best, margin)
        return None

    def _compare(self, vote: Vote, voters: list[Vote]) -> tuple[np.ndarray, np.ndarray]:
        """By pose and voter: whether the voter's best agrees with it, and whether it clearly does not."""
        sources, targets = np.array([(one.source, one.target) for one in voters]).T
        theirs = Motion(np.array([one.poses[0] for one in voters]), np.zeros((6, 6)))
        here = self._chain.between(vote.target, targets) @ theirs
        here @= self._chain.between(sources, vote.source)
        own = vote.poses[:, None]
        distances = np.linalg.norm((own - here.pose)[..., :3, 3], axis=-1)
        traces = (own * here.pose)[..., :3, :3].sum(axis=(-2, -1))
        voxels, radians = SAME_HYPOTHESIS
        agree = (distances < voxels * vote.voxel) & (traces > 1 + 2 * math.cos(radians))
        clash = ~(Motion(invert(own), diagonal_covariance(vote.voxel / 2, radians / 4)) @ here).closes()
        return agree & (here.spread() < TELLING_SPREAD), clash

    def _points(self, voters: list[Vote], chosen: np.ndarray) -> float:
        """Submaps within a typical range of each other share scans, and count as the best of them."""
        path, counted = self._chain["path"], list[Vote]()
        for one in sorted((voters[k] for k in np.flatnonzero(chosen)), key=lambda one: -one.points):
            if all(abs(path[one.source] - path[other.source]) >= one.typical_range for other in counted):
                counted.append(one)
        return sum(one.points for one in counted)
