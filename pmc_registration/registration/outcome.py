"""What a registration has found so far, from which a result can be given at any moment."""

from dataclasses import dataclass, field

import numpy as np

from ..clique import Clique
from .cleaning import Floats
from .clock import Clock
from .description import Features
from .fit import residuals
from .frames import Frames, rotations, unpacked
from .hypotheses import AGREES_WITHIN
from .matching import SOURCE, TARGET
from .reasons import Reason
from .refinement import Refined
from .result import NO_CLIQUE, Registration, unknown_covariance
from .uncertainty import Uncertainty
from .verdict import Verdict


@dataclass
class Outcome:
    counts: dict[str, int] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    timed_out: bool = False
    frames: Frames | None = None
    verdict: Verdict = field(default_factory=lambda: Verdict(0.0, "too_few_points"))
    _attempts: list[tuple[Floats, Clique]] = field(default_factory=list)
    _pose: np.ndarray | None = None
    _judged: tuple[Refined, Uncertainty] | None = None

    def note_attempt(
        self, features: tuple[Features, Features], matches: Floats, clique: Clique, drawn: Floats
    ) -> None:
        self._attempts.append((matches, clique))
        self.timed_out |= clique.timed_out
        self.counts.update(
            source_keypoints=len(features[0].patches),
            target_keypoints=len(features[1].patches),
            hypotheses=self.counts.get("hypotheses", 0) + len(drawn),
            attempts=len(self._attempts),
        )
        if self._pose is None:
            self.verdict = Verdict(0.0, "too_few_matches")
            proper = drawn[np.linalg.det(rotations(drawn)) > 0]
            self._pose = unpacked(proper[0, :12]) if len(proper) else None

    def note_pose(self, refined: Refined, uncertainty: Uncertainty, verdict: Verdict) -> None:
        self._pose, self._judged, self.verdict = refined.pose, (refined, uncertainty), verdict

    def result(self, min_confidence: float, clock: Clock) -> Registration:
        frames = self.frames or Frames(np.zeros(3), np.zeros(3), 0.0)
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
            matches=frames.outer_points(matches[:, SOURCE], matches[:, TARGET]),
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

    def _best_attempt(self) -> tuple[Floats, Clique, np.ndarray]:
        """The matches and clique of the attempt that supports the pose most, and its inliers."""
        best: tuple[Floats, Clique, np.ndarray] = (
            np.empty((0, 15), np.float32),
            NO_CLIQUE,
            np.empty(0, np.intp),
        )
        for matches, clique in self._attempts:
            inliers = np.empty(0, np.intp)
            if self._pose is not None:
                inliers = np.flatnonzero(
                    residuals(self._pose, matches[:, SOURCE], matches[:, TARGET]) <= AGREES_WITHIN
                )
            if len(inliers) > len(best[2]) or best[1] is NO_CLIQUE:
                best = matches, clique, inliers
        return best
