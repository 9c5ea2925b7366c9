"""Two clouds with poses that are roughly known: aligning and checking those, with no search."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _registration
from ..clock import Clock
from ..geometry.poses import Array, planar_pose, transform_points
from .cloud.prepared import PreparedCloud, clouds_of
from .frames import is_proper, packed, unpacked
from .hints import Hints
from .progress import Progress
from .ranking import Search
from .result import Registration
from .search.aliases import Sweep
from .search.hypotheses import align, tally
from .verdict.reasons import Verdict

FAN = np.array([planar_pose(0, 0, 0.06 * k)[:3, :3] for k in (0, 1, -1, 2, -2, 3, -3, 4, -4)])
RELUCTANCE = 0.02  # of a fit's merit, for each voxel that it moves the sensor


class Aligner:
    """Poses are T_target_source, between the caller's frames."""

    def __init__(self, search: Search, progress: Progress, clock: Clock) -> None:
        self.pair, self.frames = search.pair, search.frames
        self._search, self._progress, self._clock = search, progress, clock

    @classmethod
    def of(
        cls,
        source: ArrayLike | PreparedCloud,
        target: ArrayLike | PreparedCloud,
        voxel_size: float | None,
        clock: Clock,
    ) -> "Aligner | None":
        """None if a cloud has too few points."""
        clouds, progress = clouds_of(source, target, clock), Progress()
        progress.note_clouds(*clouds)
        search = Search.of(clouds, voxel_size, Hints(), progress, clock)
        return cls(search, progress, clock) if search else None

    def records(self, poses: ArrayLike) -> np.ndarray:
        return packed(self.frames.inner_pose(np.reshape(poses, (-1, 4, 4))))

    def aligned(self, poses: ArrayLike) -> list[Array]:
        """Roughly, from within a voxel or two."""
        records = align(self.pair, self.records(poses), self._clock)
        return [self.frames.outer_pose(unpacked(record)) for record in records]

    def refined(self, start: Array) -> Registration:
        """The same exactly, with the overlap and the covariance. It is refused only if it can slide."""
        with self._clock.stage("refine"):
            refined, uncertainty = self._search.refined(self._caught(start), self._clock)
        verdict = Verdict(float(uncertainty.hold >= 1), "degenerate")
        self._progress.note_pose(self.frames, refined, uncertainty, verdict, np.empty(0), np.empty(0))
        return self._progress.result(1.0, self._clock)

    def _caught(self, start: Array) -> np.ndarray:
        """One aligned Pose record. A 2D laser often rides on bare wheels, whose heading errs further than
        ICP can pull, so some turns about the sensor are tried too."""
        poses = self.records(start)
        if not self.pair.is_planar:
            return align(self.pair, poses, self._clock)
        sensor, turned = self.pair.source.sensor[0], poses.repeat(len(FAN))
        turned["rotation"] = turned["rotation"] @ FAN
        turned["translation"] += (poses["rotation"] - turned["rotation"]) @ sensor
        turned = align(self.pair, turned, self._clock)
        found = tally(self.pair, turned, self._clock)
        moves = np.linalg.norm(
            (turned["rotation"] - poses["rotation"]) @ sensor + turned["translation"] - poses["translation"],
            axis=1,
        )
        merits = (np.einsum("kii->k", found["on"]) - found["seen_through"]) * (1 - RELUCTANCE * moves)
        return turned[[merits.argmax()]]

    def twins(self, poses: ArrayLike) -> list[Array]:
        """The poses, and all else that fits under the turns of the best, or under half turns. Best first."""
        self._search.add(self.records(poses))
        self._search.by_twins(Sweep(1))
        found = self._search.ranked.poses
        return [self.frames.outer_pose(unpacked(record)) for record in found[is_proper(found)]]

    def tallies(self, poses: ArrayLike) -> np.ndarray:
        return tally(self.pair, self.records(poses), self._clock)

    def contradicted(self, pose: Array) -> float:
        """Probes that the other sensor saw through, for each that fits."""
        (found,) = self.tallies(pose)
        return float(found["seen_through"] / (np.trace(found["on"]) + 1))

    def shares_on(self, poses: ArrayLike) -> Array:
        """Of the smaller cloud, weighed by how well the surfaces fit."""
        counts = self.pair.count_on(self.records(poses), self._clock).astype(float)
        return counts / max(self.pair.models[0].fine_probe_count, 1)

    def misfits(self, poses: ArrayLike) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each pose, Patch records in the source's frame: the source's that stand in front of the target,
        its others that lie near nothing, and the target's that its rays went through."""
        source = self.pair.surfaces[0].model(self._clock, dense=True)
        found = _registration.conflicts(source, self.pair.target, self.records(poses), self._clock.limits())
        for patches in (one for kinds in found for one in kinds):
            patches["point"] = transform_points(self.frames.source, patches["point"] * self.frames.voxel_size)
        return found


def voxel_size_of(cloud: PreparedCloud) -> float:
    """What it would be given by itself, or 0 if it has too few points."""
    scale = clouds_of(cloud, cloud, Clock())[0].scale
    return scale.natural if scale else 0.0


def describe(cloud: PreparedCloud, voxel_size: float, clock: Clock) -> None:
    """Readies it for overlays."""
    if (own := clouds_of(cloud, cloud, Clock())[0]).scale:
        own.surface(voxel_size, clock)
