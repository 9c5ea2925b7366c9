"""Loops where no single pair can decide: the robot is localised among its old keyframes, as in a map.

An alias is ruled out by a stretch of keyframes that contradicts it, or by a path that cannot have drifted so far.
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
from ..mapping.maps import Map
from ..registration import Aligner, prepare
from ..tracking.cost import CHANCE, costs_of, excess
from ..tracking.decision import CLEAN, DECISIVE
from ..tracking.hypotheses import Hypotheses, View
from ..tracking.tracker import SUSPECT
from ..tracking.votes import SAME_HYPOTHESIS, Vote
from .candidates import Candidates

# Of the variance that the gate allows for drift, the share that tells a pose from its aliases.
PRIOR_SHARE = 0.25
# In σ of that. A pose that is further from the prediction may be an alias of a place that is not mapped.
NEAR_PREDICTION = 3.0
# Views that must have tested a pose before their costs decide.
FEWEST_VIEWS = 4
# Where no odometry joins the two runs, so many things must speak against each of the closest aliases. One cabinet
# makes two, where it is and where it is missing, and a place that is not mapped may have such a cabinet too.
FEWEST_THINGS, CLOSEST_ALIASES = 3, 6
# Keyframes that one search adds as views at most, and the metres of path without one that end a stretch.
MOST_NEW_VIEWS, LONGEST_PAUSE = 4, 12.0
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


@dataclass(eq=False)
class _Stretch:
    """The hypotheses of some keyframes in a row, in a map of old ones."""

    hypotheses: Hypotheses
    rows: np.ndarray
    poses: Array
    map: Map
    last: int


class Revisits:
    def __init__(self, keyframes: Keyframes, candidates: Candidates, optimised: Callable[[], Array]) -> None:
        self._keyframes, self._chain, self._optimised = keyframes, keyframes.chain, optimised
        self._candidates = candidates
        self._stretch: _Stretch | None = None

    def locate(self, vote: Vote, latest: Loop | None, clock: Clock) -> Located | None:
        """For a refused registration. `latest` is a loop in force."""
        prior = self._prior(vote, latest)
        found = None if prior is None else self._by_the_path(vote, prior, clock)
        found = found or self._by_a_stretch(vote, prior, clock)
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
        submaps = map(self._keyframes.prepared, (vote.source, vote.target))
        if prior.spread() > TELLING_SPREAD or not (aligner := Aligner.of(*submaps, vote.voxel, clock)):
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
        hypotheses, T_map_target = (
            stretch.hypotheses,
            stretch.poses[np.searchsorted(stretch.rows, vote.target)],
        )
        hypotheses.hypothesis_of(T_map_target @ vote.poses[0])
        if prior is not None:
            hypotheses.hypothesis_of(T_map_target @ prior.pose)
        hypotheses.weigh(stretch.map, clock)
        if hypotheses.ranked:
            hypotheses.add_aliases(stretch.map, clock)
        if not hypotheses.ranked or len(hypotheses.views) < FEWEST_VIEWS:
            return None
        poses = np.array([one.at(hypotheses.views[-1]) for one in hypotheses.ranked])
        sigmas = (
            np.zeros(len(poses))
            if prior is None
            else _sigmas(invert(T_map_target) @ poses, prior, vote.voxel)
        )
        totals = [
            one.total
            for one, sigma in zip(hypotheses.ranked, sigmas, strict=True)
            if sigma < sigmas[0] + DECISIVE
        ]
        if len(totals) < 2 or sigmas[0] > NEAR_PREDICTION or totals[0] + CHANCE > CLEAN * totals[1]:
            return None
        aliases = hypotheses.ranked[1 : 1 + CLOSEST_ALIASES] if prior is None else []
        if any(hypotheses.things_against(one, stretch.map, clock) < FEWEST_THINGS for one in aliases):
            return None
        nearest = np.linalg.norm(stretch.poses[:, :3, 3] - poses[0, :3, 3], axis=1).argmin()
        row, margin = int(stretch.rows[nearest]), excess(totals[1], totals[0])
        submap = self._candidates.submap_around(row)
        pose = self._chain.between(submap, row).pose @ invert(stretch.poses[nearest]) @ poses[0]
        return Located(submap, pose, margin) if margin > DECISIVE else None

    def _continued(self, vote: Vote, prior: Motion | None) -> _Stretch | None:
        """The stretch with the newest keyframes as views. Its map holds every place where the robot may be."""
        chain, stretch, sessions = self._chain, self._stretch, self._chain["session"]
        old = self._candidates.left_behind
        rows = old[sessions[old] == sessions[vote.target]]
        apart = np.abs(chain["path"][rows] - chain["path"][vote.target])
        needed = np.inf if prior is None else 2 * (prior.spread() + vote.typical_range)
        if stretch and (
            sessions[stretch.last] != sessions[vote.source]
            or chain["path"][vote.source] - chain["path"][stretch.last] > LONGEST_PAUSE
            or not np.isin(rows[apart <= needed], stretch.rows).all()
        ):
            stretch = None
        if stretch is None:
            rows = rows[apart <= needed + AHEAD]
            if len(rows) > MOST_KEYFRAMES or vote.target not in rows:
                return None
            poses = (self._optimised() if prior is None else chain["matched"])[rows]
            stretch = _Stretch(Hypotheses(vote.voxel), rows, poses, self._map(rows, poses), vote.source - 1)
        if vote.target not in stretch.rows:
            return None
        for row in range(max(stretch.last, vote.source - MOST_NEW_VIEWS) + 1, vote.source + 1):
            stretch.hypotheses.add_view(self._view(row))
        stretch.last, self._stretch = vote.source, stretch
        return stretch

    def _map(self, rows: np.ndarray, poses: Array) -> Map:
        parts = [self._keyframes.items[row].placed(pose) for row, pose in zip(rows, poses, strict=True)]
        return Map(
            prepare(np.vstack(parts), viewpoint=np.repeat(poses[:, :3, 3], list(map(len, parts)), axis=0))
        )

    def _view(self, row: int) -> View:
        return View(
            prepare(self._keyframes.items[row].points, viewpoint=np.zeros(3)), self._chain["matched"][row]
        )

    def _is_clean(self, vote: Vote, found: Located, clock: Clock) -> bool:
        """Whether the scan fits the old keyframes about as well as it fits those just before it.

        Another floor has the same walls, and wheels do not notice a lift.
        """
        scan, costs = self._view(vote.source).scan, []
        places = (found.target, found.pose), (vote.source - 1, self._chain["step"][vote.source])
        for submap, pose in places:
            if (aligner := Aligner.of(scan, self._keyframes.prepared(submap), vote.voxel, clock)) is None:
                return False
            costs.append(costs_of(aligner, aligner.aligned(pose), np.eye(4))[0].total)
        return excess(*costs) < SUSPECT


def _agree(one: Array, other: Array, voxel: float) -> bool:
    length, angle = extent(invert(one) @ other)
    return length < SAME_HYPOTHESIS[0] * voxel and angle < SAME_HYPOTHESIS[1]


def _sigmas(poses: Sequence[Array] | Array, prior: Motion, voxel: float) -> Array:
    """How far each lies from the prediction."""
    blur = diagonal_covariance(voxel / 2, SAME_HYPOTHESIS[1] / 4)
    misses = Motion(prior.pose, PRIOR_SHARE * prior.covariance) @ Motion(invert(np.array(poses)), blur)
    return np.sqrt(misses.squared_miss())
