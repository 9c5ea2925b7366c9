"""The way down: in an IMU's frame at any recent time, or in a sensor's by its extrinsics."""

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


def reading_of(message: Any) -> tuple[float, ...]:
    """An Imu's stamp, orientation and acceleration. An orientation that is marked as unknown is zeros."""
    q, a, is_known = message.orientation, message.linear_acceleration, message.orientation_covariance[0] >= 0
    return stamp_of(message), *((q.x, q.y, q.z, q.w) if is_known else (0, 0, 0, 0)), a.x, a.y, a.z


class ImuGravity:
    """One thread may add while another asks."""

    def __init__(self) -> None:
        self._readings: deque[Sequence[float]] = deque(maxlen=KEPT)

    def add(self, message: Any) -> None:
        self._readings.append(reading_of(message))

    def down_at(self, stamp: float) -> Array | None:
        return down_from(
            np.array([one for one in tuple(self._readings) if abs(one[0] - stamp) <= AROUND]), stamp
        )


def down_from(near: Array, stamp: float) -> Array | None:
    """From the readings `AROUND` a stamp: by the orientation if it is filled in, or the mean acceleration."""
    if not len(near):
        return None
    time, *q = near[np.abs(near[:, 0] - stamp).argmin(), :5]
    # Unfilled, it is zero, or is the message's default.
    if np.isfinite(q).all() and np.abs(q[:3]).max() > 1e-9 and abs(time - stamp) <= FRESH:
        return -rotation_from_quaternion(q)[2]
    down = -near[:, 5:].mean(axis=0)
    return down / length if 0 < (length := np.linalg.norm(down)) < np.inf else None


def gravity_between(frames: tuple[str, str], base: str, lookup: Callable[[str, str], Array]) -> Array:
    """(2, 3): the way down in each frame, by its extrinsics. One that is not on the base is upright."""
    downs = np.array([LEVEL, LEVEL])
    for down, frame in zip(downs, frames, strict=True):
        with suppress(LookupError):
            down[:] = -lookup(base, frame)[2, :3]
    return downs
