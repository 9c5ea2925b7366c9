"""Loops where no single pair can decide.

An alias is ruled out by a path that cannot have drifted so far, or by the costs of a stretch of keyframes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert
from ..graph.consistency import TELLING_SPREAD
from ..graph.loop import Loop, motions_of
from ..mapping.keyframes import Keyframes
from ..registration import Aligner
from ..tracking.cost import costs_of, excess
from ..tracking.decision import DECISIVE
from ..tracking.matching import SUSPECT
from ..tracking.votes import SAME_HYPOTHESIS, Vote
from .candidates import Candidates
from .stretch import Stretch, view_of

# Of the variance that the gate allows for drift, the share that tells a pose from its aliases.
PRIOR_SHARE = 0.25
# In σ of that. A pose that is further from the prediction may be an alias of a place that is not mapped.
NEAR_PREDICTION = 3.0
# Metres of path without a search that end a stretch.
LONGEST_PAUSE = 12.0
# Metres of old path that a map holds beyond what is needed, so that it serves a whole stretch.
AHEAD = 40.0
# Keyframes in the map at most. Where the robot could be at more, nothing is decided.
MOST_KEYFRAMES = 400


@dataclass(frozen=True, eq=False)
class Located:
    target: int
    pose: Array
    """T_target_source, roughly."""
    margin: float
    """Over the best alias, in σ."""


class Revisits:
    def __init__(self, keyframes: Keyframes, candidates: Candidates, optimised: Callable[[], Array]) -> None:
        self._keyframes, self._chain, self._optimised = keyframes, keyframes.chain, optimised
        self._candidates = candidates
        self._stretch: Stretch | None = None

    def locate(self, vote: Vote, latest: Loop | None, clock: Clock) -> Located | None:
        """For a refused registration. `latest` is a loop in force."""
        prior = self._prior(vote, latest)
        found = None if prior is None else self._by_the_path(vote, prior, clock)
        found = found or self._by_a_stretch(vote, prior, clock)
        return found if found and self._is_clean(vote, found, clock) else None

    def follow(self, vote: Vote, latest: Loop, clock: Clock) -> Located | None:
        """The same for an earlier registration, by the path alone."""
        prior = self._prior(vote, latest)
        found = None if prior is None else self._by_the_path(vote, prior, clock)
        return found if found and self._is_clean(vote, found, clock) else None

    def _prior(self, vote: Vote, latest: Loop | None) -> Motion | None:
        """T_target_source along the path, or through the loop if that is more certain."""
        chain, priors = self._chain, []
        sessions = chain["session"][[vote.source, vote.target]]
        if sessions[0] == sessions[1]:
            priors.append(chain.between(vote.target, vote.source))
        if latest and (chain["session"][[latest.source_id, latest.target_id]] == sessions).all():
            before, after = (
                chain.between(vote.target, latest.target_id),
                chain.between(latest.source_id, vote.source),
            )
            priors.append(before @ motions_of([latest])[0] @ after)
        return min(priors, key=lambda prior: float(prior.spread()), default=None)

    def _by_the_path(self, vote: Vote, prior: Motion, clock: Clock) -> Located | None:
        if prior.spread() > TELLING_SPREAD:
            return None
        if (aligner := self._keyframes.aligner(vote.source, vote.target, clock)) is None:
            return None
        (best,) = aligner.aligned(prior.pose)
        others = [
            pose for pose in (*vote.poses, *aligner.aliases(best)) if not _agree(pose, best, vote.voxel)
        ]
        own, *theirs = _sigmas([best, *others], prior, vote.voxel)
        margin = min(theirs, default=np.inf) - own
        return Located(vote.target, best, margin) if own < NEAR_PREDICTION and margin > DECISIVE else None

    def _by_a_stretch(self, vote: Vote, prior: Motion | None, clock: Clock) -> Located | None:
        if (stretch := self._continued(vote, prior)) is None:
            return None
        T_map_target = stretch.poses[np.searchsorted(stretch.rows, vote.target)]
        guesses = [vote.poses[0], *([] if prior is None else [prior.pose])]
        poses = stretch.extend(vote.source, [T_map_target @ guess for guess in guesses], clock)
        if len(poses) < 2:
            return None
        sigmas = _sigmas(invert(T_map_target) @ poses, prior, vote.voxel) if prior else np.zeros(len(poses))
        likely = np.flatnonzero(sigmas < sigmas[0] + DECISIVE)
        margin = stretch.margin(int(likely[1])) if len(likely) > 1 and sigmas[0] < NEAR_PREDICTION else None
        if margin is None or (prior is None and not stretch.is_this_place(clock)):
            return None
        nearest = np.linalg.norm(stretch.poses[:, :3, 3] - poses[0, :3, 3], axis=1).argmin()
        submap = self._candidates.submap_around(row := int(stretch.rows[nearest]))
        T_submap_map = self._chain.between(submap, row).pose @ invert(stretch.poses[nearest])
        return Located(submap, T_submap_map @ poses[0], margin)

    def _continued(self, vote: Vote, prior: Motion | None) -> Stretch | None:
        """The last stretch if it goes on, or a new one. Its map holds every place where the robot may be."""
        stretch, sessions, path = self._stretch, self._chain["session"], self._chain["path"]
        rows = self._candidates.left_behind
        rows = rows[sessions[rows] == sessions[vote.target]]
        apart = np.abs(path[rows] - path[vote.target])
        needed = np.inf if prior is None else 2 * (prior.spread() + vote.typical_range)
        is_recent = stretch and self._candidates.same_pass(stretch.last, vote.source, LONGEST_PAUSE)
        if stretch and is_recent and np.isin(rows[apart <= needed], stretch.rows).all():
            return stretch
        if len(rows := rows[apart <= needed + AHEAD]) > MOST_KEYFRAMES:
            return None
        poses = self._optimised() if prior is None else self._chain["matched"]
        self._stretch = Stretch(self._keyframes, rows, poses[rows], vote.source)
        return self._stretch

    def _is_clean(self, vote: Vote, found: Located, clock: Clock) -> bool:
        """Whether the scan fits the old keyframes about as well as it fits those just before it.

        Another floor has the same walls, and wheels do not notice a lift.
        """
        scan = view_of(self._keyframes, vote.source).scan

        def cost(submap: int, pose: Array) -> float:
            aligner = Aligner.of(scan, self._keyframes.prepared(submap), vote.voxel, clock)
            return costs_of(aligner, aligner.aligned(pose), np.eye(4))[0].total if aligner else np.nan

        is_joined = self._chain["confirmed"][vote.source]
        usual = cost(vote.source - 1, self._chain["step"][vote.source]) if is_joined else 0.0
        return excess(cost(found.target, found.pose), usual) < SUSPECT


def _agree(one: Array, other: Array, voxel: float) -> bool:
    length, angle = extent(invert(one) @ other)
    return length < SAME_HYPOTHESIS[0] * voxel and angle < SAME_HYPOTHESIS[1]


def _sigmas(poses: Sequence[Array] | Array, prior: Motion, voxel: float) -> Array:
    """How far each lies from the prediction."""
    blur = diagonal_covariance(voxel / 2, SAME_HYPOTHESIS[1] / 4)
    misses = Motion(prior.pose, PRIOR_SHARE * prior.covariance) @ Motion(invert(np.array(poses)), blur)
    return np.sqrt(misses.squared_miss())
