"""Uncertain rigid motions, singly or in stacks, and their composition.

Errors are twists (translation, then rotation) in the parent frame: the true motion is exp(error) @ pose.
Twists follow the arc along which a heading error swings a far end, which plain differences do not.
"""

from dataclasses import dataclass

import numpy as np

from .covariance import CHI2_GATE, in_axes, mapped
from .poses import Array, invert, skew, vector_from_rotation

UNMOVED = np.eye(6)
TRANSLATING = np.pad(skew(np.eye(3)), ((0, 0), (0, 3), (3, 0))).reshape(3, 36)  # the adjoint's slopes


@dataclass(frozen=True, eq=False)
class Motion:
    pose: Array
    """(..., 4, 4)"""
    covariance: Array
    """(..., 6, 6)"""

    @classmethod
    def from_ros(cls, pose: Array, covariance: Array) -> "Motion":
        """From a covariance in the convention of `covariance.py`."""
        return cls(pose, mapped(_translating(pose[..., :3, 3]), covariance))

    def ros_covariance(self) -> Array:
        return mapped(_translating(-self.pose[..., :3, 3]), self.covariance)

    def __getitem__(self, rows: int | np.ndarray) -> "Motion":
        return Motion(self.pose[rows], self.covariance[rows])

    def __matmul__(self, other: "Motion") -> "Motion":
        return Motion(self.pose @ other.pose, self.covariance + mapped(adjoint(self.pose), other.covariance))

    def inverse(self) -> "Motion":
        pose = invert(self.pose)
        return Motion(pose, mapped(adjoint(pose), self.covariance))

    def fused(self, other: "Motion") -> "Motion":
        """Two independent measurements of one motion, each weighed by its certainty."""
        gain = np.swapaxes(np.linalg.solve(self.covariance + other.covariance, self.covariance), -1, -2)
        change = (gain @ twist(other.pose @ invert(self.pose))[..., None])[..., 0]
        covariance = mapped(np.eye(6) - gain, self.covariance) + mapped(gain, other.covariance)
        return Motion(pose_from_twist(change) @ self.pose, covariance)

    def squared_miss(self) -> Array:
        """χ² of the distance from the identity."""
        error = twist(self.pose)[..., None]
        return (error * np.linalg.solve(self.covariance, error)).sum(axis=(-2, -1))

    def closes(self) -> np.ndarray:
        """Whether this is the identity, within its uncertainty."""
        return self.squared_miss() < CHI2_GATE

    def spread(self) -> Array:
        """The root mean square error of the position, in metres."""
        return np.sqrt(np.einsum("...ii", self.ros_covariance()[..., :3, :3]).clip(0))


def adjoint(poses: Array) -> Array:
    """Takes a twist from each pose's child frame to its parent frame."""
    return _translating(poses[..., :3, 3]) @ in_axes(poses[..., :3, :3])


def twist(poses: Array) -> Array:
    """The logarithm of SE(3)."""
    stack = poses.reshape(-1, 4, 4)
    rotation, translation = vector_from_rotation(stack[:, :3, :3]), stack[:, :3, 3:]
    angle = np.linalg.norm(rotation, axis=1).clip(1e-4)[:, None, None]
    cross = skew(rotation)
    bend = (1 - angle / 2 / np.tan(angle / 2)) / angle**2
    arc = translation - cross @ translation / 2 + bend * (cross @ cross @ translation)
    return np.hstack([arc[:, :, 0], rotation]).reshape(*poses.shape[:-2], 6)


def pose_from_twist(twists: Array) -> Array:
    """The exponential of SE(3)."""
    angle = np.linalg.norm(twists[..., 3:], axis=-1).clip(1e-4)[..., None, None]
    cross = skew(twists[..., 3:])
    square, sine, versine = cross @ cross, np.sin(angle) / angle, 2 * (np.sin(angle / 2) / angle) ** 2
    poses = np.zeros((*twists.shape[:-1], 4, 4))
    poses[..., :3, :3], poses[..., 3, 3] = np.eye(3) + sine * cross + versine * square, 1
    jacobian = np.eye(3) + versine * cross + (1 - sine) / angle**2 * square
    poses[..., :3, 3:] = jacobian @ twists[..., :3, None]
    return poses


def bracket(twists: Array) -> Array:
    """The derivative of `adjoint` along each twist."""
    result = in_axes(skew(twists[..., 3:]))
    result[..., :3, 3:] = skew(twists[..., :3])
    return result


def _translating(translations: Array) -> Array:
    """The adjoint of a pure translation."""
    return UNMOVED + (translations @ TRANSLATING).reshape(*translations.shape[:-1], 6, 6)
