"""Local alignment: ICP from poses that are roughly known, and their test against free space."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _registration
from ..clock import Clock
from ..geometry.poses import Array, planar_pose, transform_points
from .cloud.prepared import AnyCloud, pyramids_of
from .frames import is_proper, packed
from .hints import Hints
from .report import Estimate, report
from .result import Registration
from .search.aliases import with_aliases
from .search.hypotheses import align, tally
from .search.state import Log, Search
from .search.steps import start, with_poses
from .verdict.assessment import refinement_of
from .verdict.reasons import Verdict

RELUCTANCE = 0.02  # of a fit's merit, for each voxel that it moves the sensor


class Aligner:
    """Poses are T_target_source, between the caller's frames."""

    def __init__(self, search: Search, log: Log, clock: Clock) -> None:
        self.voxel_size, self.space = search.frames.voxel_size, search.frames.space
        self.target_axes = search.frames.target[:3, :3]
        """As columns: those in which a tally has its normals."""
        self._pair, self._frames = search.pair, search.frames
        self._search, self._log, self._clock = search, log, clock

    @classmethod
    def of(
        cls, source: AnyCloud, target: AnyCloud, voxel_size: float | None, clock: Clock
    ) -> "Aligner | None":
        """None if a cloud has too few points."""
        log = Log(clouds := pyramids_of(source, target, clock))
        search = start(clouds, voxel_size, Hints(), log, clock)
        return cls(search, log, clock) if search else None

    def describe(self) -> None:
        """Readies both clouds for the first attempt of `register`."""
        self._pair.features(self._pair.recipes[0], self._clock)

    def _records(self, poses: ArrayLike) -> np.ndarray:
        return packed(self._frames.inner_pose(np.reshape(poses, (-1, 4, 4))))

    def aligned(self, poses: ArrayLike) -> list[Array]:
        """Roughly, from within a voxel or two."""
        return self._frames.outer_poses(align(self._pair, self._records(poses), self._clock))

    def refined(self, guess: Array) -> Registration:
        """The same exactly, with the overlap and the covariance. It is refused only if it is degenerate."""
        with self._clock.stage("refine"):
            refined, uncertainty = refinement_of(self._pair, self._best_start(guess), self._clock)
        verdict = Verdict(float(uncertainty.constraint >= 1), "degenerate")
        return report(verdict, Estimate.of(self._frames, refined, uncertainty), self._log, 1.0, self._clock)

    def _best_start(self, guess: Array) -> np.ndarray:
        """One aligned Pose record: the best among the profile's headings about the sensor."""
        poses, headings = self._records(guess), self._pair.profile.headings
        if len(headings) == 1:
            return align(self._pair, poses, self._clock)
        sensor, rotated = self._pair.source.sensor[0], poses.repeat(len(headings))
        rotated["rotation"] = rotated["rotation"] @ [planar_pose(0, 0, angle)[:3, :3] for angle in headings]
        rotated["translation"] += (poses["rotation"] - rotated["rotation"]) @ sensor
        rotated = align(self._pair, rotated, self._clock)
        found = tally(self._pair, rotated, self._clock)
        swings = (rotated["rotation"] - poses["rotation"]) @ sensor
        moves = swings + rotated["translation"] - poses["translation"]
        fits = np.einsum("kii->k", found["on"]) - found["seen_through"]
        return rotated[[np.argmax(fits * (1 - RELUCTANCE * np.linalg.norm(moves, axis=1)))]]

    def aliases(self, poses: ArrayLike) -> list[Array]:
        """The poses, and all else that fits under the rotation of the best or its symmetries. Best first."""
        search = with_poses(self._search, self._records(poses), Log(), self._clock)
        found = with_aliases(search, self._clock, 1).ranked.poses
        return self._frames.outer_poses(found[is_proper(found)])

    def tallies(self, poses: ArrayLike) -> np.ndarray:
        return tally(self._pair, self._records(poses), self._clock)

    def contradicted(self, pose: Array) -> float:
        """Probes that the other sensor saw through, for each that fits."""
        (found,) = self.tallies(pose)
        return float(found["seen_through"] / (np.trace(found["on"]) + 1))

    def shares_on(self, poses: ArrayLike) -> Array:
        """Of the smaller cloud, weighed by how well the surfaces fit."""
        counts = self._pair.count_on(self._records(poses), self._clock).astype(float)
        return counts / max(self._pair.models[0].fine_probe_count, 1)

    def conflicts(self, poses: ArrayLike) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each pose, Patch records in the source's frame: the source's that stand in front of the target,
        its others that lie near nothing, and the target's that its rays went through."""
        source = self._pair.surfaces[0].model(self._clock, dense=True)
        found = _registration.conflicts(source, self._pair.target, self._records(poses), self._clock.limits())
        for patches in (one for kinds in found for one in kinds):
            patches["point"] = transform_points(self._frames.source, patches["point"] * self.voxel_size)
        return found
