"""Pose covariances: the convention, how they move between frames, and what back ends expect.

Every covariance here follows ROS. The error (dt, dr) of a pose (R, t) is in the parent frame's axes: the
true pose is (exp(dr) R, t + dt). The order is x, y, z, then rotation about x, y, z in radians.
"""

import numpy as np
from numpy.typing import ArrayLike

from .poses import Array, as_pose, make_pose, rotation_from_vector, skew, vector_from_rotation

# χ² with six degrees of freedom: an error whose covariance is rightly stated exceeds it once in a thousand.
CHI2_GATE = 22.46


def as_covariance(value: ArrayLike, name: str) -> Array:
    """A caller's 6x6 as a symmetric positive definite matrix, or a ValueError that names it."""
    matrix = np.asarray(value, dtype=np.float64)
    if matrix.shape != (6, 6):
        raise ValueError(f"{name} must be a 6x6 matrix, not of shape {matrix.shape}")
    if not np.isfinite(matrix).all() or (np.diag(matrix) <= 0).any():
        raise ValueError(f"{name} must be finite, with a diagonal above 0")
    correlation = matrix / np.outer(np.sqrt(np.diag(matrix)), np.sqrt(np.diag(matrix)))
    if np.abs(correlation - correlation.T).max() > 1e-6 or np.linalg.eigvalsh(correlation)[0] < -1e-9:
        raise ValueError(f"{name} must be symmetric and positive definite")
    return (matrix + matrix.T) / 2


def error_vector(pose: Array, truth: Array) -> Array:
    """The (dt, dr) that takes `pose` to `truth`."""
    return np.concatenate([truth[:3, 3] - pose[:3, 3], vector_from_rotation(truth[:3, :3] @ pose[:3, :3].T)])


def displaced(pose: Array, error: Array) -> Array:
    """The inverse of `error_vector`."""
    return make_pose(rotation_from_vector(error[3:]) @ pose[:3, :3], pose[:3, 3] + error[:3])


def covariance_between(left: Array, pose: Array, right: Array, covariance: Array) -> Array:
    """The covariance of `left @ pose @ right`, where only `pose` is uncertain."""
    lever = np.eye(6)
    lever[:3, 3:] = -skew(pose[:3, :3] @ right[:3, 3])
    return mapped(in_axes(left[:3, :3]) @ lever, covariance)


def ros_covariance(covariance: ArrayLike) -> list[float]:
    """The 36 numbers of a `PoseWithCovariance`."""
    return as_covariance(covariance, "covariance").ravel().tolist()


def gtsam_covariance(transform: ArrayLike, covariance: ArrayLike) -> Array:
    """For the noise model of a `Pose3` factor: rotation first, in the body frame."""
    order = [3, 4, 5, 0, 1, 2]
    return _in_body_frame(transform, covariance)[np.ix_(order, order)]


def g2o_information(transform: ArrayLike, covariance: ArrayLike) -> Array:
    """For `EDGE_SE3:QUAT`: over translation and the quaternion's vector part, in the measurement's frame."""
    halved = mapped(np.diag([1, 1, 1, 0.5, 0.5, 0.5]), _in_body_frame(transform, covariance))
    information = np.linalg.inv(halved)
    return (information + information.T) / 2


def _in_body_frame(transform: ArrayLike, covariance: ArrayLike) -> Array:
    rotation = as_pose(transform, "transform")[:3, :3]
    return mapped(in_axes(rotation.T), as_covariance(covariance, "covariance"))


def diagonal_covariance(translation: float, rotation: float) -> Array:
    """From one σ in metres and one in radians."""
    return np.diag(np.repeat([translation, rotation], 3) ** 2)


def mapped(jacobian: Array, covariance: Array) -> Array:
    product = jacobian @ covariance @ jacobian.swapaxes(-1, -2)
    return (product + product.swapaxes(-1, -2)) / 2


def unknown_covariance() -> Array:
    """Of a pose that nothing constrains: finite, so that it can be inverted and written."""
    return np.diag(np.repeat([1e12, np.pi**2], 3))


def in_axes(rotation: Array) -> Array:
    """Rotates both halves of an error. Takes a stack of rotations too."""
    both = np.zeros((*rotation.shape[:-2], 6, 6))
    both[..., :3, :3] = both[..., 3:, 3:] = rotation
    return both
