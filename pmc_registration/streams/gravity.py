"""The way down: in an IMU's frame at any recent time, or in a sensor's by its extrinsics."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from ..geometry.poses import Array, rotation_from_quaternion
from .messages import stamp_of

BASE = "base_link"  # as REP-105 names it
KEPT = 8000  # messages: 20 s of a fast IMU
AROUND = 0.5  # seconds either way, over which the accelerations of driving mostly cancel
FRESH = 0.1  # seconds within which an orientation holds


class ImuGravity:
    """One thread may add while another asks."""

    def __init__(self) -> None:
        self._messages: deque[tuple[float, Any]] = deque(maxlen=KEPT)

    def add(self, message: Any) -> None:
        self._messages.append((stamp_of(message), message))

    def down_at(self, stamp: float) -> Array | None:
        """By the orientation where the driver fills it in, and else by the mean acceleration."""
        near = [one for one in tuple(self._messages) if abs(one[0] - stamp) <= AROUND]
        if not near:
            return None
        time, nearest = min(near, key=lambda one: abs(one[0] - stamp))
        q = np.array([getattr(nearest.orientation, axis) for axis in "xyzw"])
        # Unfilled, it is marked by a variance of -1, or is zero, or is the message's default.
        is_filled = (
            nearest.orientation_covariance[0] >= 0 and np.isfinite(q).all() and abs(q[:3]).max() > 1e-9
        )
        if is_filled and abs(time - stamp) <= FRESH:
            return -rotation_from_quaternion(q)[2]
        down = -np.mean([[getattr(one.linear_acceleration, axis) for axis in "xyz"] for _, one in near], 0)
        return down / length if 0 < (length := np.linalg.norm(down)) < np.inf else None


def gravity_between(frames: tuple[str, str], base: str, lookup: Callable[[str, str], Array]) -> Array:
    """(2, 3): the way down in each frame, by its extrinsics. One that is not on the base is upright."""
    downs = np.array([[0, 0, -1.0], [0, 0, -1.0]])
    for down, frame in zip(downs, frames, strict=True):
        with suppress(LookupError):
            down[:] = -lookup(base, frame)[2, :3]
    return downs
