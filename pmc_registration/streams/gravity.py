"""The way down: in an IMU's frame at any recent time, or in a sensor's by its extrinsics."""

import math
import warnings
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from ..geometry.poses import Array, rotation_from_quaternion
from .messages import stamp_of

IMU = "sensor_msgs/msg/Imu"
LEVEL = np.array([0, 0, -1.0])  # the way down in a frame whose z is up
BASE = "base_link"  # as REP-105 names it
KEPT = 8000  # messages: 20 s of a fast IMU
AROUND = 0.5  # seconds either way, over which the accelerations of driving mostly cancel
FRESH = 0.1  # seconds within which an orientation holds
# An orientation is believed if in this share of all seconds it is within so many radians of the acceleration.
AGREEING, AGREES = 0.2, math.radians(5)
FASTEST = 1.0  # seconds: 10 m/s over g, by which a rate of turn tilts the acceleration of a vehicle


def reading_of(message: Any) -> tuple[float, ...]:
    """An Imu's stamp, orientation, acceleration and rate of turn. What is marked as unknown is zeros."""
    q, a, w = message.orientation, message.linear_acceleration, message.angular_velocity
    orientation = (q.x, q.y, q.z, q.w) if message.orientation_covariance[0] >= 0 else (0, 0, 0, 0)
    acceleration = (a.x, a.y, a.z) if message.linear_acceleration_covariance[0] >= 0 else (0, 0, 0)
    return stamp_of(message), *orientation, *acceleration, w.x, w.y, w.z


class ImuGravity:
    """One thread may add while another asks."""

    def __init__(self) -> None:
        self._readings: deque[Sequence[float]] = deque(maxlen=KEPT)
        self._checked, self._is_oriented = -math.inf, True

    def add(self, message: Any) -> None:
        self._readings.append(reading_of(message))

    def down_at(self, stamp: float) -> Array | None:
        readings = tuple(self._readings)
        if not len(near := np.array([one for one in readings if abs(one[0] - stamp) <= AROUND])):
            return None
        if abs(stamp - self._checked) > 2 * AROUND:
            self._checked, self._is_oriented = stamp, is_oriented(np.array(readings))
        return down_from(near, stamp, self._is_oriented)


def is_oriented(readings: Array) -> bool:
    """Whether the orientations are against a world with z up, as far as the accelerations tell. Warns if not.

    REP-145 also allows z down, and Gazebo gives them against the sensor's first orientation.
    """
    readings = readings[np.isfinite(readings).all(axis=1) & _has_orientation(readings)]
    if not len(readings):
        return True
    x, y, z, w = readings[:, 1:5].T / np.linalg.norm(readings[:, 1:5], axis=1)
    ups = np.column_stack([2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)])
    seconds = np.unique((readings[:, 0] - readings[0, 0]) // 1, return_inverse=True)[1]
    sums = [np.bincount(seconds, column) for column in np.hstack([ups, readings[:, 5:]]).T]
    up, felt, turn = np.split(np.transpose(sums / np.bincount(seconds)), 3, axis=1)
    strength = np.linalg.norm(felt, axis=1)
    has_gravity = (np.abs(strength / 9.81 - 1) < 0.2) | (np.abs(strength - 1) < 0.05)  # Livox's is in g
    if has_gravity.mean() < 0.8:
        return True
    angles = np.arctan2(np.linalg.norm(np.cross(up, felt), axis=1), (up * felt).sum(axis=1))
    if (angles < AGREES + FASTEST * np.linalg.norm(turn, axis=1)).mean() >= AGREEING:
        return True
    warnings.warn(
        "the IMU's orientation disagrees with its acceleration, which is used instead. "
        "Let its driver give the orientation against a level world with z up (ENU)",
        stacklevel=2,
    )
    return False


def down_from(near: Array, stamp: float, by_orientation: bool) -> Array | None:
    """From the readings `AROUND` a stamp: by the orientation if it is filled in, or the mean acceleration."""
    if not len(near):
        return None
    nearest = near[np.abs(near[:, 0] - stamp).argmin()]
    if by_orientation and _has_orientation(nearest) and abs(nearest[0] - stamp) <= FRESH:
        return -rotation_from_quaternion(nearest[1:5])[2]
    down = -near[:, 5:8].mean(axis=0)
    return down / length if 0 < (length := np.linalg.norm(down)) < np.inf else None


def _has_orientation(readings: Array) -> Any:
    """Unfilled, it is zero, or is the message's default."""
    return np.isfinite(readings[..., 1:5]).all(axis=-1) & (np.abs(readings[..., 1:4]).max(axis=-1) > 1e-9)


def gravity_between(frames: tuple[str, str], base: str, lookup: Callable[[str, str], Array]) -> Array:
    """(2, 3): the way down in each frame, by its extrinsics. One that is not on the base is upright."""
    downs = np.array([LEVEL, LEVEL])
    for down, frame in zip(downs, frames, strict=True):
        with suppress(LookupError):
            down[:] = -lookup(base, frame)[2, :3]
    return downs
