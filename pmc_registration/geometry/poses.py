"""Rigid motions as 4x4 float64 matrices, named `T_target_source` so that products can be checked by eye."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

# Lets through a rotation printed with four decimals, and stops a scale or shear of a percent.
ROTATION_TOLERANCE = 5e-3
UP = np.array([0.0, 0.0, 1.0])
IDENTITY = np.eye(4)
GENERATORS = np.cross(np.eye(3), np.eye(3)[:, None]).reshape(3, 9)  # `skew` of each axis, as a row


def make_pose(rotation: ArrayLike, translation: ArrayLike) -> Array:
    pose = IDENTITY.copy()
    pose[:3, :3] = rotation
    pose[:3, 3] = translation
    return pose


def planar_pose(x: float, y: float, heading: float) -> Array:
    cosine, sine = math.cos(heading), math.sin(heading)
    return np.array([[cosine, -sine, 0, x], [sine, cosine, 0, y], [0, 0, 1, 0], [0, 0, 0, 1]])


def flattened(pose: Array) -> Array:
    """The nearest pose that only rotates about z and moves along x and y."""
    (xx, xy, _, x), (yx, yy, _, y) = pose[:2].tolist()
    return planar_pose(x, y, math.atan2(yx - xy, xx + yy))


def as_pose(value: Any, name: str) -> Array:
    """A caller's 4x4 as an exact rigid motion, or a ValueError that names it."""
    pose = np.asarray(value, dtype=np.float64)
    if pose.shape != (4, 4):
        raise ValueError(f"{name} must be a 4x4 matrix, not of shape {pose.shape}")
    if not np.isfinite(pose).all():
        raise ValueError(f"{name} holds NaN or infinity")
    rigid = make_pose(nearest_rotation(pose[:3, :3]), pose[:3, 3])
    if np.abs(rigid - pose).max() > ROTATION_TOLERANCE:
        raise ValueError(f"{name} must be a rigid motion: a proper rotation, and 0 0 0 1 as its last row")
    return rigid


def nearest_rotation(matrix: Array) -> Array:
    """The proper rotation closest to a 3x3 matrix, by SVD. Takes a stack too."""
    if matrix.ndim == 2 and _is_rotation(matrix):
        return matrix.copy()
    u, _, vt = np.linalg.svd(matrix)
    u[..., 2] *= np.sign(np.linalg.det(u @ vt))[..., None]
    return u @ vt


def _is_rotation(matrix: Array) -> bool:
    """But for rounding. Plain numbers are several times faster than NumPy is on one matrix."""
    (a, b, c), (d, e, f), (g, h, i) = matrix.tolist()
    rows = a * a + b * b + c * c - 1, d * d + e * e + f * f - 1, a * d + b * e + c * f
    return math.hypot(*rows, b * f - c * e - g, c * d - a * f - h, a * e - b * d - i) < 1e-14


def invert(pose: Array) -> Array:
    """Of one pose, or of each in a stack."""
    inverse = np.array(pose, np.float64)
    inverse[..., :3, :3] = rotation = pose[..., :3, :3].swapaxes(-1, -2)
    inverse[..., :3, 3:] = -rotation @ pose[..., :3, 3:]
    return inverse


def composed(steps: Array) -> Array:
    """The products of a stack's first one, two, three and so on poses."""
    poses, span = np.array(steps), 1
    while span < len(poses):
        poses[span:], span = poses[:-span] @ poses[span:], 2 * span
    return poses


def turned_about(centre: Array, rotation: Array) -> Array:
    return make_pose(rotation, centre - rotation @ centre)


def transform_points(pose: Array, points: np.ndarray) -> Array:
    # einsum, because a matrix product wakes BLAS threads, which then spin beside ours.
    moved = np.einsum("ij,j...->i...", pose[:3, :3], np.ascontiguousarray(np.transpose(points), np.float64))
    return np.add(moved.T, pose[:3, 3], order="C")


def skew(vectors: ArrayLike) -> Array:
    """The matrix of the cross product, for one vector or a stack: `skew(a) @ b` is a x b."""
    a = np.asarray(vectors, dtype=np.float64)
    return (a @ GENERATORS).reshape(*a.shape, 3)


def rotation_from_quaternion(xyzw: ArrayLike) -> Array:
    quaternion = np.asarray(xyzw, dtype=np.float64)
    length = np.linalg.norm(quaternion)
    if not np.isfinite(length) or length < 1e-9:
        raise ValueError(f"the quaternion {quaternion.tolist()} is no rotation")
    cross = skew(quaternion[:3] / length)
    return np.eye(3) + 2 * quaternion[3] / length * cross + 2 * cross @ cross


def quaternion_from_rotation(rotation: Array) -> Array:
    """x, y, z, w of unit length, with w >= 0. Takes a stack too."""
    r = rotation[..., :3, :3]
    trace = np.einsum("...ii", r)
    outer = np.empty((*r.shape[:-2], 4, 4))  # 4 q q^T, of which the longest row is the best conditioned
    outer[..., :3, :3] = r + np.swapaxes(r, -1, -2) + (1 - trace)[..., None, None] * np.eye(3)
    outer[..., 3, :3] = outer[..., :3, 3] = r[..., [2, 0, 1], [1, 2, 0]] - r[..., [1, 2, 0], [2, 0, 1]]
    outer[..., 3, 3] = 1 + trace
    longest = np.einsum("...ii->...i", outer).argmax(axis=-1)[..., None, None]
    row = np.take_along_axis(outer, longest, axis=-2)[..., 0, :]
    return row / np.linalg.norm(row, axis=-1, keepdims=True) * np.where(row[..., 3:] < 0, -1.0, 1.0)


def rotation_from_vector(vector: ArrayLike) -> Array:
    """The rotation about `vector` by its length in radians."""
    x, y, z = np.asarray(vector, dtype=np.float64).tolist()
    half = max(math.hypot(x, y, z) / 2, 1e-100)
    cross = np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]]) * (math.sin(half) / half)
    return IDENTITY[:3, :3] + math.cos(half) * cross + cross @ cross / 2


def rotation_between(start: Array, end: Array) -> Array:
    """The least rotation that turns one direction into another. `start` may be a stack."""
    start, end = (one / np.linalg.norm(one, axis=-1, keepdims=True) for one in (start, end))
    halfway, aside = start + end, np.cross(end, np.eye(3)[np.abs(end).argmin()])
    halfway = np.where(np.linalg.norm(halfway, axis=-1, keepdims=True) < 1e-8, aside, halfway)

    def mirror(normal: Array) -> Array:
        outer = normal[..., :, None] * normal[..., None, :]
        return np.eye(3) - 2 * outer / np.einsum("...ii", outer)[..., None, None]

    return mirror(halfway) @ mirror(start)


def vector_from_rotation(rotation: Array) -> Array:
    """Takes a stack too."""
    if rotation.ndim == 2:
        (a, b, c), (d, e, f), (g, h, i) = rotation[:3, :3].tolist()
        if (cosine := a + e + i - 1) > 0:  # twice it, as with the sine. Further round, the axis is lost
            length = max(math.hypot(h - f, c - g, d - b), 1e-100)
            return np.array([h - f, c - g, d - b]) * (math.atan2(length, cosine) / length)
    quaternion = quaternion_from_rotation(rotation)
    sine = np.linalg.norm(quaternion[..., :3], axis=-1, keepdims=True).clip(1e-12)
    return quaternion[..., :3] * (2 * np.arctan2(sine, quaternion[..., 3:]) / sine)


def pose_error(pose: Array, truth: Array, at: ArrayLike = (0.0, 0.0, 0.0)) -> tuple[float, float]:
    """The angle between two poses in degrees, and how far apart they put the point `at`."""
    point = np.asarray(at, dtype=np.float64)
    angle = np.linalg.norm(vector_from_rotation(pose[:3, :3] @ truth[:3, :3].T))
    gap = transform_points(pose, point) - transform_points(truth, point)
    return float(np.degrees(angle)), float(np.linalg.norm(gap))


def extent(pose: Array) -> tuple[float, float]:
    """How far one pose moves, in metres, and rotates, in radians."""
    (xx, _, _, x), (_, yy, _, y), (_, _, zz, z) = pose[:3].tolist()
    return math.hypot(x, y, z), math.acos(min(max((xx + yy + zz - 1) / 2, -1.0), 1.0))


def interpolate(start: Array, end: Array, share: float) -> Array:
    """As tf2 does: along the straight line, and along the shortest arc."""
    rotation = vector_from_rotation(end[:3, :3] @ start[:3, :3].T)
    position = start[:3, 3] + share * (end[:3, 3] - start[:3, 3])
    return make_pose(rotation_from_vector(share * rotation) @ start[:3, :3], position)


def roll_pitch_yaw(pose: Array) -> tuple[float, float, float]:
    """Radians about the fixed axes x, y and z in turn, as URDF has them."""
    level = math.hypot(pose[0, 0], pose[1, 0])
    pitch = math.atan2(-pose[2, 0], level)
    if level < 1e-9:  # straight up or down, where roll and yaw are one rotation
        return 0.0, pitch, math.atan2(-pose[0, 1], pose[1, 1])
    return math.atan2(pose[2, 1], pose[2, 2]), pitch, math.atan2(pose[1, 0], pose[0, 0])
