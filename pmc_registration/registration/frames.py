"""Between the caller's frames and the kernels', which are centred on each cloud and count in voxels."""

from dataclasses import dataclass

import numpy as np

from .. import _registration
from ..geometry.covariance import covariance_between
from ..geometry.poses import Array, make_pose, nearest_rotation


def packed(poses: Array) -> np.ndarray:
    """The kernels' Pose records, from one 4x4 or a stack."""
    stack = np.reshape(poses, (-1, 4, 4))
    records = np.empty(len(stack), _registration.POSE)
    records["rotation"], records["shift"] = stack[:, :3, :3], stack[:, :3, 3]
    return records


def unpacked(pose: np.ndarray) -> Array:
    """From one record."""
    return make_pose(nearest_rotation(pose["rotation"].astype(np.float64)), pose["shift"])


def inverses(poses: np.ndarray) -> np.ndarray:
    back = np.empty_like(poses)
    back["rotation"] = poses["rotation"].transpose(0, 2, 1)
    back["shift"] = -np.einsum("kji,kj->ki", poses["rotation"], poses["shift"])
    return back


def is_proper(poses: np.ndarray) -> np.ndarray:
    """Which records are no mirror images."""
    return np.linalg.det(poses["rotation"]) > 0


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
        """Takes a stack too."""
        inner, turned = np.array(outer, np.float64), outer[..., :3, :3] @ self.source_centre
        inner[..., :3, 3] = (outer[..., :3, 3] - self.target_centre + turned) / self.voxel_size
        return inner

    def outer_covariance(self, inner_pose: Array, covariance: Array) -> Array:
        in_units = covariance * np.outer(self._units, self._units)
        return covariance_between(np.eye(4), inner_pose, make_pose(np.eye(3), -self.source_centre), in_units)

    def inner_covariance(self, outer_pose: Array, covariance: Array) -> Array:
        at_centre = covariance_between(
            np.eye(4), outer_pose, make_pose(np.eye(3), self.source_centre), covariance
        )
        return at_centre / np.outer(self._units, self._units)

    def outer_points(self, matches: np.ndarray) -> Array:
        """(M, 2, 3), from Match records."""
        pairs = np.stack([matches["source"]["point"], matches["target"]["point"]], axis=1).astype(np.float64)
        return pairs * self.voxel_size + [self.source_centre, self.target_centre]

    @property
    def _units(self) -> Array:
        return np.repeat([self.voxel_size, 1.0], 3)
