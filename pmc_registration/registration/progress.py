"""What a registration has found so far, from which a result can be given at any moment."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..clique import Clique
from ..clock import Clock
from ..geometry.covariance import unknown_covariance
from ..geometry.fit import residuals
from ..geometry.poses import Array, pose_error
from .cloud.cleaning import Cleaned
from .cloud.prepared import Cloud
from .cloud.surface import Features
from .diagnosis import diagnosis
from .frames import Frames, is_proper, unpacked
from .result import NO_CLIQUE, Alternative, Registration
from .search.hypotheses import AGREES_WITHIN
from .search.refinement import Refined
from .verdict.covariance import Uncertainty
from .verdict.reasons import Reason, Verdict

COARSE_ROUNDING = 0.1  # voxels: coordinates rounded more coarsely than this blur the normals
NAMED = 3  # alternatives in a reason


@dataclass
class Progress:
    counts: dict[str, int] = field(default_factory=dict)
    timed_out: bool = False
    verdict: Verdict = field(default_factory=lambda: Verdict(0.0, "too_few_points"))
    _warnings: tuple[str, ...] = ()
    _source_centre: Array = field(default_factory=lambda: np.zeros(3))
    _voxel_size: float = 0.0
    _attempts: list[tuple[Array, Clique]] = field(default_factory=list)
    _full_attempts: int = 0
    _clouds: tuple[Cloud, Cloud] | None = None
    _pose: Array | None = None
    _guess: tuple[Frames, np.ndarray] | None = None
    _covariance: Array = field(default_factory=unknown_covariance)
    _overlap: float = 0.0
    _rmse: float = 0.0
    _alternatives: tuple[Alternative, ...] = ()

    def note_clouds(self, source: Cloud, target: Cloud) -> None:
        self._clouds = source, target
        self.counts.update(source_points=len(source.cleaned.points), target_points=len(target.cleaned.points))

    def note_size(self, source: Cleaned, target: Cleaned, frames: Frames) -> None:
        size, self._source_centre = frames.voxel_size, source.centre
        self._voxel_size = size if self._pose is None else self._voxel_size
        self._warnings = tuple(
            f"The {name}'s coordinates are rounded to {cloud.rounding:.2g}, near the voxel size of "
            f"{size:.2g}. Keep them in float64, or subtract an offset before they become float32."
            for cloud, name in ((source, "source"), (target, "target"))
            if cloud.rounding > COARSE_ROUNDING * size
        )

    def note_attempt(
        self,
        frames: Frames,
        features: tuple[Features, Features],
        matches: np.ndarray,
        clique: Clique,
        drawn: np.ndarray,
        in_full: bool,
    ) -> None:
        self._attempts.append((frames.outer_points(matches), clique))
        self._full_attempts += in_full
        self.timed_out |= clique.timed_out
        self.counts.update(
            source_keypoints=len(features[0].keypoints),
            target_keypoints=len(features[1].keypoints),
            hypotheses=self.counts.get("hypotheses", 0) + len(drawn),
            attempts=max(self._full_attempts, 1),
        )
        if self._pose is None and self._guess is None:
            self.verdict = Verdict(0.0, "too_few_matches")
            self.note_guess(frames, drawn["pose"])

    def note_guess(self, frames: Frames, poses: np.ndarray) -> None:
        """Pose records, best first. The first proper one stands until a pose has been judged."""
        if (proper := is_proper(poses)).any():
            self._guess = frames, poses[proper.argmax()]

    def note_pose(
        self,
        frames: Frames,
        refined: Refined,
        uncertainty: Uncertainty,
        verdict: Verdict,
        others: np.ndarray,
        scores: np.ndarray,
    ) -> None:
        self.verdict, self._voxel_size = verdict, frames.voxel_size
        self._pose = frames.outer_pose(refined.pose)
        self._covariance = frames.outer_covariance(refined.pose, uncertainty.covariance)
        self._overlap, self._rmse = refined.overlap, refined.rmse * frames.voxel_size
        self._alternatives = tuple(
            Alternative(frames.outer_pose(unpacked(other)), float(score))
            for other, score in zip(others, scores, strict=True)
        )

    def result(self, min_confidence: float, clock: Clock) -> Registration:
        pose = self._pose
        if pose is None and self._guess is not None:
            pose = self._guess[0].outer_pose(unpacked(self._guess[1]))
        matches, clique, inliers = self._best_attempt(pose)
        accepted = self.verdict.accepts(min_confidence)
        return Registration(
            transform=np.eye(4) if pose is None else pose,
            accepted=accepted,
            reason=Reason.of(
                "" if accepted else "out_of_time" if self.timed_out else self.verdict.doubt,
                self._name_rivals(),
            ),
            covariance=self._covariance,
            confidence=self.verdict.confidence,
            clique=clique,
            matches=matches,
            inlier_indices=inliers,
            overlap=self._overlap,
            rmse=self._rmse,
            voxel_size=self._voxel_size,
            timed_out=self.timed_out,
            counts={
                **self.counts,
                "matches": len(matches),
                "clique": len(clique.vertices),
                "inliers": len(inliers),
            },
            times=clock.times(),
            warnings=self._warnings,
            alternatives=self._alternatives,
            planar=self._clouds is not None and self._clouds[0].is_planar,
        )

    def diagnosed(self, result: Registration, voxel_size: float | None) -> Registration:
        """A fault of the input takes the place of the refusal's own sentence."""
        if result.accepted or self._clouds is None or not (fault := diagnosis(*self._clouds, voxel_size)):
            return result
        return replace(result, reason=Reason(f"{result.reason.code}: {fault}"))

    def _name_rivals(self) -> str:
        """A sentence on where the alternatives lie, for a refusal as ambiguous."""
        if self.verdict.doubt != "ambiguous" or self._pose is None or not self._alternatives:
            return ""
        centre, count = self._source_centre, len(self._alternatives)
        offsets = (pose_error(other.transform, self._pose, centre) for other in self._alternatives[:NAMED])
        named = "; ".join(f"{distance:.3g} away and turned by {angle:.0f}°" for angle, distance in offsets)
        return f"The {'other' if count == 1 else f'best of {count} others'}: {named}."

    def _best_attempt(self, pose: Array | None) -> tuple[Array, Clique, np.ndarray]:
        """The matches and clique of the attempt that supports the pose most, and its inliers."""
        best = np.empty((0, 2, 3)), NO_CLIQUE, np.empty(0, np.intp)
        for matches, clique in self._attempts:
            inliers = np.empty(0, np.intp)
            if pose is not None:
                misses = residuals(pose, matches[:, 0], matches[:, 1])
                inliers = np.flatnonzero(misses <= AGREES_WITHIN * self._voxel_size)
            if len(inliers) > len(best[2]) or best[1] is NO_CLIQUE:
                best = matches, clique, inliers
        return best


def refusal(code: str, clock: Clock) -> Registration:
    """With no pose."""
    return Progress(timed_out=code == "out_of_time", verdict=Verdict(0.0, code)).result(1.0, clock)
