"""The clouds of one call. Throughout this package each has a frame at its centre, wherever its own lies."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..clock import Clock
from ..geometry.covariance import covariance_between, diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.points import sample_of
from ..geometry.poses import Array, invert, make_pose
from ..registration import Aligner, PreparedCloud, Registration, scale_level, sensor_place, voxel_size_of

SAMPLE = 500  # points, which give a cloud's centre and spread
# Voxels and radians (one σ) by which a cloud is bent, which the covariance of a pair cannot show.
BENT = 0.05, 0.001


@dataclass(frozen=True, eq=False)
class Clouds:
    prepared: Sequence[PreparedCloud]
    voxel: float
    frames: Array
    """(N, 4, 4): T_caller_centred."""
    landmarks: Array
    """(N, 4, 6), as columns (x, y, z, 1): points with the spread of each cloud."""
    sensors: Array
    """(N, 3)"""

    @classmethod
    def of(cls, prepared: Sequence[PreparedCloud], voxel_size: float | None) -> "Clouds":
        frames, landmarks = np.tile(np.eye(4), (len(prepared), 1, 1)), np.ones((len(prepared), 4, 6))
        for k, cloud in enumerate(prepared):
            sample = sample_of(cloud.points, SAMPLE)
            frames[k] = make_pose(np.eye(3), sample.mean(axis=0))
            variances, axes = np.linalg.eigh(np.cov(sample.T))
            arms = axes * np.sqrt(3 * variances.clip(0))
            landmarks[k, :3] = np.hstack([arms, -arms])
        voxel = voxel_size or scale_level(float(np.median(list(map(voxel_size_of, prepared)))))
        sensors = np.array(list(map(sensor_place, prepared))) - frames[:, :3, 3]
        return cls(prepared, voxel, frames, landmarks, sensors)

    def __len__(self) -> int:
        return len(self.prepared)

    @cached_property
    def radii(self) -> Array:
        """Root mean square."""
        return np.sqrt(np.square(self.landmarks[:, :3]).sum(axis=1).mean(axis=1))

    def aligner(self, source: int, target: int) -> Aligner | None:
        """Its poses are between the caller's frames."""
        return Aligner.of(self.prepared[source], self.prepared[target], self.voxel, Clock())

    def centred(self, source: int, target: int, poses: Array) -> Array:
        return invert(self.frames[target]) @ poses @ self.frames[source]

    def given(self, source: int, target: int, poses: Array) -> Array:
        """The inverse of `centred`."""
        return self.frames[target] @ poses @ invert(self.frames[source])

    def measured(self, source: int, target: int, result: Registration) -> Motion:
        ends = invert(self.frames[target]), result.transform, self.frames[source]
        covariance = covariance_between(*ends, result.covariance)
        bent = diagonal_covariance(BENT[0] * self.voxel, BENT[1])
        return Motion.from_ros(self.centred(source, target, result.transform), covariance + bent)

    def edge(self, source: int, target: int, pose: Array) -> Motion | None:
        """By ICP from a pose that is close. None if the overlap leaves it degenerate."""
        aligner = self.aligner(source, target)
        result = aligner and aligner.refined(self.given(source, target, pose))
        return self.measured(source, target, result) if result and result.accepted else None

    def stated(self, source: int, target: int, motion: Motion) -> tuple[Array, Array]:
        """The pose and its covariance between the caller's frames."""
        ends = self.frames[target], motion.pose, invert(self.frames[source])
        return self.given(source, target, motion.pose), covariance_between(*ends, motion.ros_covariance())

    def variance(self, source: int, motion: Motion) -> float:
        """Of where the motion puts a cloud, in square voxels."""
        covariance = motion.ros_covariance()
        rotated = 2 / 3 * np.trace(covariance[3:, 3:]) * self.radii[source] ** 2
        return float(np.trace(covariance[:3, :3]) + rotated) / self.voxel**2

    def gaps(self, source: int, poses: Array, others: Array) -> Array:
        """The RMS distance between copies of a cloud, in voxels. The stacks broadcast."""
        moves = (poses - others) @ self.landmarks[source]
        return np.sqrt(np.square(moves).sum(axis=-2).mean(axis=-1)) / self.voxel
