"""What a registration has found so far, from which a result can be given at any moment."""

from dataclasses import dataclass, field

import numpy as np

from .. import _registration
from ..clique import Clique
from ..geometry.covariance import unknown_covariance
from ..geometry.fit import residuals
from .clock import Clock
from .cloud.cleaning import Cleaned
from .cloud.surface import Features
from .frames import Frames, is_proper, unpacked
from .result import NO_CLIQUE, Registration
from .search.hypotheses import AGREES_WITHIN
from .search.refinement import Refined
from .verdict.covariance import Uncertainty
from .verdict.reasons import Reason, Verdict

COARSE_ROUNDING = 0.1  # voxels: coordinates rounded more coarsely than this blur the normals


@dataclass
class Progress:
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    timed_out: bool = False
    frames: Frames = field(default_factory=lambda: Frames(np.zeros(3), np.zeros(3), 0.0))
    verdict: Verdict = field(default_factory=lambda: Verdict(0.0, "too_few_points"))
    _attempts: list[tuple[np.ndarray, Clique]] = field(default_factory=list)
    _pose: np.ndarray | None = None
    _judged: tuple[Refined, Uncertainty] | None = None

    def note_size(self, source: Cleaned, target: Cleaned, size: float) -> None:
        self.frames = Frames(source.centre, target.centre, size)
        self.warnings += [
            f"The {name}'s coordinates are rounded to {cloud.rounding:.2g}, near the voxel size of "
            f"{size:.2g}. Keep them in float64, or subtract an offset before they become float32."
            for cloud, name in ((source, "source"), (target, "target"))
            if cloud.rounding > COARSE_ROUNDING * size
        ]

    def note_attempt(
        self, features: tuple[Features, Features], matches: np.ndarray, clique: Clique, drawn: np.ndarray
    ) -> None:
        self._attempts.append((matches, clique))
        self.timed_out |= clique.timed_out
        self.counts.update(
            source_keypoints=len(features[0].keypoints),
            target_keypoints=len(features[1].keypoints),
            hypotheses=self.counts.get("hypotheses", 0) + len(drawn),
            attempts=len(self._attempts),
        )
        if self._pose is None:
            self.verdict = Verdict(0.0, "too_few_matches")
            proper = drawn["pose"][is_proper(drawn["pose"])]
            self._pose = unpacked(proper[0]) if len(proper) else None

    def note_pose(self, refined: Refined, uncertainty: Uncertainty, verdict: Verdict) -> None:
        self._pose, self._judged, self.verdict = refined.pose, (refined, uncertainty), verdict

    def result(self, min_confidence: float, clock: Clock) -> Registration:
        frames = self.frames
        matches, clique, inliers = self._best_attempt()
        refined, uncertainty = self._judged or (None, None)
        accepted = self.verdict.accepts(min_confidence)
        return Registration(
            transform=np.eye(4) if self._pose is None else frames.outer_pose(self._pose),
            accepted=accepted,
            reason=Reason.of("" if accepted else "out_of_time" if self.timed_out else self.verdict.doubt),
            covariance=frames.outer_covariance(refined.pose, uncertainty.covariance)
            if refined and uncertainty
            else unknown_covariance(),
            confidence=self.verdict.confidence,
            clique=clique,
            matches=frames.outer_points(matches),
            inlier_indices=inliers,
            overlap=refined.overlap if refined else 0.0,
            rmse=refined.rmse * frames.voxel_size if refined else 0.0,
            voxel_size=frames.voxel_size,
            timed_out=self.timed_out,
            counts={
                **self.counts,
                "matches": len(matches),
                "clique": len(clique.vertices),
                "inliers": len(inliers),
            },
            times=clock.times(),
            warnings=tuple(self.warnings),
        )

    def _best_attempt(self) -> tuple[np.ndarray, Clique, np.ndarray]:
        """The matches and clique of the attempt that supports the pose most, and its inliers."""
        best = np.empty(0, _registration.MATCH), NO_CLIQUE, np.empty(0, np.intp)
        for matches, clique in self._attempts:
            inliers = np.empty(0, np.intp)
            if self._pose is not None:
                misses = residuals(self._pose, matches["source"]["point"], matches["target"]["point"])
                inliers = np.flatnonzero(misses <= AGREES_WITHIN)
            if len(inliers) > len(best[2]) or best[1] is NO_CLIQUE:
                best = matches, clique, inliers
        return best
