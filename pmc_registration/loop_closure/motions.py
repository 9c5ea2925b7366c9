"""Uncertain rigid motions, singly or in stacks, and their composition.

Errors are twists (translation, then rotation) in the parent frame: the true motion is exp(error) @ pose.
Twists follow the arc along which a heading error swings a far end, which plain differences do not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ..registration.poses import Array

# χ² with six degrees of freedom: a cycle whose uncertainty is rightly stated exceeds it once in a thousand.
CYCLE_GATE = 22.46


@dataclass(frozen=True, eq=False)
class Motion:
    pose: Array
    """(..., 4, 4)"""
    covariance: Array
    """(..., 6, 6)"""

    @classmethod
    def from_ros(cls, pose: Array, covariance: Array) -> "Motion":
        """From a covariance in the convention of `registration.covariance`."""
        return cls(pose, mapped(_shift(pose[..., :3, 3]), covariance))

    def ros_covariance(self) -> Array:
        return mapped(_shift(-self.pose[..., :3, 3]), self.covariance)

    def __matmul__(self, other: "Motion") -> "Motion":
        return Motion(self.pose @ other.pose, self.covariance + mapped(adjoint(self.pose), other.covariance))

    def inverse(self) -> "Motion":
        pose = inverses(self.pose)
        return Motion(pose, mapped(adjoint(pose), self.covariance))

    def closes(self) -> np.ndarray:
        """Whether this is the identity, within its uncertainty."""
        error = twist(self.pose)[..., None]
        return (error * np.linalg.solve(self.covariance, error)).sum(axis=(-2, -1)) < CYCLE_GATE

    def distance(self) -> Array:
        return np.linalg.norm(self.pose[..., :3, 3], axis=-1)

    def spread(self) -> Array:
        """The root mean square error of the position, in metres."""
        return np.sqrt(np.einsum("...ii", self.ros_covariance()[..., :3, :3]).clip(0))


def diagonal_covariance(translation: float, rotation: float) -> Array:
    """From one σ in metres and one in radians."""
    return np.diag(np.repeat([translation, rotation], 3) ** 2)


def mapped(jacobian: Array, covariance: Array) -> Array:
    product = jacobian @ covariance @ np.swapaxes(jacobian, -1, -2)
    return (product + np.swapaxes(product, -1, -2)) / 2


def inverses(poses: Array) -> Array:
    result = poses.copy()
    result[..., :3, :3] = np.swapaxes(poses[..., :3, :3], -1, -2)
    result[..., :3, 3:] = -result[..., :3, :3] @ poses[..., :3, 3:]
    return result


def adjoint(poses: Array) -> Array:
    """Takes a twist from each pose's child frame to its parent frame."""
    axes = np.zeros((*poses.shape[:-2], 6, 6))
    axes[..., :3, :3] = axes[..., 3:, 3:] = poses[..., :3, :3]
    return _shift(poses[..., :3, 3]) @ axes


def twist(poses: Array) -> Array:
    """The logarithm of SE(3)."""
    stack = poses.reshape(-1, 4, 4)
    turn, shift = Rotation.from_matrix(stack[:, :3, :3].copy()).as_rotvec(), stack[:, :3, 3:]
    angle = np.linalg.norm(turn, axis=1).clip(1e-4)[:, None, None]
    cross = _skews(turn)
    bend = (1 - angle / 2 / np.tan(angle / 2)) / angle**2
    arc = shift - cross @ shift / 2 + bend * (cross @ cross @ shift)
    return np.hstack([arc[:, :, 0], turn]).reshape(*poses.shape[:-2], 6)


def extent(pose: Array) -> tuple[float, float]:
    """How far one pose moves, in metres, and turns, in radians."""
    cosine = (np.trace(pose[:3, :3]) - 1) / 2
    return float(np.linalg.norm(pose[:3, 3])), float(np.arccos(min(max(cosine, -1.0), 1.0)))


def _shift(translations: Array) -> Array:
    """The adjoint of a pure translation."""
    result = np.broadcast_to(np.eye(6), (*translations.shape[:-1], 6, 6)).copy()
    result[..., :3, 3:] = _skews(translations)
    return result


def _skews(vectors: Array) -> Array:
    result = np.zeros((*vectors.shape, 3))
    result[..., [2, 0, 1], [1, 2, 0]] = vectors
    result[..., [1, 2, 0], [2, 0, 1]] = -vectors
    return result
