"""Between the caller's frames and the kernels', which are centred on each cloud and count in voxels."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .. import _registration
from ..geometry.covariance import covariance_between
from ..geometry.poses import Array, invert, make_pose, transform_points
from ..geometry.spaces import Space


def packed(poses: Array) -> np.ndarray:
    """The kernels' Pose records, from one 4x4 or a stack."""
    stack = np.reshape(poses, (-1, 4, 4))
    records = np.empty(len(stack), _registration.POSE)
    records["rotation"], records["translation"] = stack[:, :3, :3], stack[:, :3, 3]
    return records


def unpacked(pose: np.ndarray) -> Array:
    """From one record."""
    rotation = pose["rotation"].astype(np.float64)
    for _ in range(2):  # Newton's steps to the nearest rotation, which is only float32's rounding away
        rotation = 1.5 * rotation - 0.5 * rotation @ rotation.T @ rotation
    return make_pose(rotation, pose["translation"])


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Records of one kind. `np.concatenate` takes many times as long, to compare their fields."""
    return np.frombuffer(bytearray(first.tobytes() + second.tobytes()), first.dtype)


def inverses(poses: np.ndarray) -> np.ndarray:
    back = np.empty_like(poses)
    back["rotation"] = poses["rotation"].transpose(0, 2, 1)
    back["translation"] = -np.einsum("kji,kj->ki", poses["rotation"], poses["translation"])
    return back


def is_proper(poses: np.ndarray) -> np.ndarray:
    """Which records are no mirror images."""
    return _registration.is_proper(poses)


@dataclass(frozen=True, eq=False)
class Frames:
    source: Array
    """4x4, from the source's centred frame to the caller's."""
    target: Array
    voxel_size: float
    space: Space
    """Of the inner poses."""

    def outer_pose(self, inner: Array) -> Array:
        scaled = self.space.project(inner)
        scaled[:3, 3] *= self.voxel_size
        return self.target @ scaled @ self._into_source

    def outer_poses(self, records: np.ndarray) -> list[Array]:
        return [self.outer_pose(unpacked(record)) for record in records]

    def inner_pose(self, outer: Array) -> Array:
        """Takes a stack too."""
        inner = invert(self.target) @ outer @ self.source
        inner[..., :3, 3] /= self.voxel_size
        return self.space.project(inner)

    def outer_covariance(self, inner_pose: Array, covariance: Array) -> Array:
        in_units = covariance * np.outer(self._units, self._units)
        return covariance_between(self.target, inner_pose, self._into_source, in_units)

    def inner_covariance(self, outer_pose: Array, covariance: Array) -> Array:
        at_centre = covariance_between(invert(self.target), outer_pose, self.source, covariance)
        return at_centre / np.outer(self._units, self._units)

    def outer_points(self, matches: np.ndarray) -> Array:
        """(M, 2, 3), from Match records."""
        scaled = (matches[side]["point"].astype(float) * self.voxel_size for side in ("source", "target"))
        return np.stack(list(map(transform_points, (self.source, self.target), scaled)), axis=1)

    @cached_property
    def _into_source(self) -> Array:
        return invert(self.source)

    @property
    def _units(self) -> Array:
        return np.repeat([self.voxel_size, 1.0], 3)
