"""Between the caller's frames and the kernels', which are centred on each cloud and count in voxels."""

from dataclasses import dataclass

import numpy as np

from .cleaning import Floats
from .covariance import covariance_between
from .poses import Array, make_pose, nearest_rotation


def rotations(poses: np.ndarray) -> np.ndarray:
    """The kernels pass a pose as 12 numbers: the rows of its rotation, then its translation."""
    return poses[..., :9].reshape(*poses.shape[:-1], 3, 3)


def packed(pose: Array) -> Floats:
    return np.append(pose[:3, :3], pose[:3, 3]).astype(np.float32)[None]


def unpacked(pose: Floats) -> Array:
    return make_pose(nearest_rotation(rotations(pose).astype(np.float64)), pose[9:])


@dataclass(frozen=True, eq=False)
class Frames:
    source_centre: Array
    target_centre: Array
    voxel_size: float

    def outer_pose(self, inner: Array) -> Array:
        rotation = inner[:3, :3]
        return make_pose(
            rotation, inner[:3, 3] * self.voxel_size + self.target_centre - rotation @ self.source_centre
        )

    def inner_pose(self, outer: Array) -> Array:
        rotation = outer[:3, :3]
        return make_pose(
            rotation, (outer[:3, 3] - self.target_centre + rotation @ self.source_centre) / self.voxel_size
        )

    def outer_covariance(self, inner_pose: Array, covariance: Array) -> Array:
        in_units = covariance * np.outer(self._units, self._units)
        return covariance_between(np.eye(4), inner_pose, make_pose(np.eye(3), -self.source_centre), in_units)

    def inner_covariance(self, outer_pose: Array, covariance: Array) -> Array:
        at_centre = covariance_between(
            np.eye(4), outer_pose, make_pose(np.eye(3), self.source_centre), covariance
        )
        return at_centre / np.outer(self._units, self._units)

    def outer_points(self, source: Floats, target: Floats) -> Array:
        """(M, 2, 3)."""
        pairs = np.stack([source, target], axis=1).astype(np.float64)
        return pairs * self.voxel_size + [self.source_centre, self.target_centre]

    @property
    def _units(self) -> Array:
        return np.repeat([self.voxel_size, 1.0], 3)
