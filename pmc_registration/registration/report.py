"""Puts a `Registration` together from a verdict, a pose and the log. It decides nothing."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..clique import Clique
from ..clock import Clock
from ..geometry.covariance import unknown_covariance
from ..geometry.fit import residuals
from ..geometry.poses import Array, pose_error
from .frames import Frames, unpacked
from .result import NO_CLIQUE, Alternative, Registration
from .search.hypotheses import AGREES_WITHIN
from .search.refinement import Refined
from .search.state import Draw, Log
from .verdict.assessment import Assessment
from .verdict.covariance import Uncertainty
from .verdict.reasons import Reason, Verdict

COARSE_ROUNDING = 0.1  # voxels: coordinates rounded more coarsely than this blur the normals
NAMED = 3  # alternatives in a reason
SIDES = "source", "target"


@dataclass(frozen=True, eq=False)
class Estimate:
    """A pose in the caller's frames and unit."""

    transform: Array
    voxel_size: float
    covariance: Array = field(default_factory=unknown_covariance)
    overlap: float = 0.0
    rmse: float = 0.0
    alternatives: tuple[Alternative, ...] = ()

    @classmethod
    def of(cls, frames: Frames, refined: Refined, uncertainty: Uncertainty) -> "Estimate":
        pose, size = frames.outer_pose(refined.pose), frames.voxel_size
        covariance = frames.outer_covariance(refined.pose, uncertainty.covariance)
        return cls(pose, size, covariance, refined.overlap, refined.rmse * size)

    @classmethod
    def latest(cls, assessments: Sequence[Assessment], log: Log) -> "Estimate | None":
        """The last pose that was judged, or else the search's guess."""
        for search, best in ((one.search, one.best) for one in reversed(assessments) if one.best):
            poses, scores = best.standing.alternatives(search.pair, search.ranked)
            others = map(Alternative, search.frames.outer_poses(poses), scores.tolist())
            return replace(cls.of(search.frames, best.refined, best.uncertainty), alternatives=tuple(others))
        return log.guess and cls(log.guess[0].outer_pose(unpacked(log.guess[1])), log.voxel_size)


def report(
    verdict: Verdict, estimate: Estimate | None, log: Log, min_confidence: float, clock: Clock
) -> Registration:
    matches, clique, inliers = _best_draw(log.draws, estimate)
    estimate = estimate or Estimate(np.eye(4), log.voxel_size)
    accepted = verdict.accepts(min_confidence)
    timed_out = log.timed_out or any(draw.clique.timed_out for draw in log.draws)
    code = "" if accepted else "out_of_time" if timed_out else verdict.doubt
    return Registration(
        **vars(estimate),
        accepted=accepted,
        reason=Reason.of(code, _naming_alternatives(estimate, log) if code == "ambiguous" else ""),
        confidence=verdict.confidence,
        clique=clique,
        matches=matches,
        inlier_indices=inliers,
        timed_out=timed_out,
        counts=_counts(log)
        | {"matches": len(matches), "clique": len(clique.vertices), "inliers": len(inliers)},
        times=clock.times(),
        warnings=_warnings(log),
        planar=log.clouds is not None and log.clouds[0].profile.space.is_planar,
    )


def refusal(code: str, clock: Clock) -> Registration:
    """With no pose."""
    return report(Verdict(0.0, code), None, Log(timed_out=code == "out_of_time"), 1.0, clock)


def _best_draw(draws: Sequence[Draw], estimate: Estimate | None) -> tuple[Array, Clique, np.ndarray]:
    """The matches and clique of the draw that supports the pose most, and its inliers."""

    def inliers(matches: Array) -> np.ndarray:
        if estimate is None:
            return np.empty(0, np.intp)
        misses = residuals(estimate.transform, matches[:, 0], matches[:, 1])
        return np.flatnonzero(misses <= AGREES_WITHIN * estimate.voxel_size)

    found = ((draw.matches, draw.clique, inliers(draw.matches)) for draw in draws)
    nothing = np.empty((0, 2, 3)), NO_CLIQUE, np.empty(0, np.intp)
    return max(found, key=lambda one: len(one[2]), default=nothing)


def _counts(log: Log) -> dict[str, int]:
    by_side: dict[str, Sequence[int]] = {
        "points": [len(cloud.cleaned.points) for cloud in log.clouds or ()],
        "voxels": log.voxels,
        "keypoints": log.draws[-1].keypoints if log.draws else (),
    }
    counts = {f"{SIDES[k]}_{what}": n for what, both in by_side.items() for k, n in enumerate(both)}
    if log.draws:
        counts["hypotheses"] = sum(draw.hypotheses for draw in log.draws)
        counts["attempts"] = max(sum(not draw.is_coarse for draw in log.draws), 1)
    return counts


def _warnings(log: Log) -> tuple[str, ...]:
    return tuple(
        f"The {side}'s coordinates are rounded to {cloud.cleaned.rounding:.2g}, near the voxel size of "
        f"{log.voxel_size:.2g}. Keep them in float64, or subtract an offset before they become float32."
        for side, cloud in zip(SIDES, log.clouds or (), strict=False)
        if 0 < COARSE_ROUNDING * log.voxel_size < cloud.cleaned.rounding
    )


def _naming_alternatives(estimate: Estimate, log: Log) -> str:
    if log.clouds is None or not (others := estimate.alternatives):
        return ""
    centre = log.clouds[0].cleaned.centre
    offsets = (pose_error(other.transform, estimate.transform, centre) for other in others[:NAMED])
    named = "; ".join(f"{distance:.3g} away and rotated by {angle:.0f}°" for angle, distance in offsets)
    return f"The {'other' if len(others) == 1 else f'best of {len(others)} others'}: {named}."
