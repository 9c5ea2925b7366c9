"""`Scan`: what every job takes from a moving sensor."""

import math
import numbers
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.points import as_rows, finite_points
from ..geometry.poses import Array, as_pose

# Metres from the origin, or from the sensor, beyond which a number is a fault and squares overflow.
LARGEST_COORDINATE = 1e12


@dataclass(frozen=True, eq=False)
class Scan:
    points: Array
    """(N, 3), in the sensor's frame."""
    pose: Array
    """T_odom_sensor"""
    stamp: float
    covariance: Array | None = None
    """Of the pose, as the odometry states it."""
    times: Array | None = None
    """Of each point, as in a `Cloud`."""
    session: int = 0
    """Goes up whenever the odometry starts afresh."""
    gravity: Array | None = None
    """The way down in the sensor's frame, of unit length."""
    intensity: Callable[[], Array] | None = None
    """As in a `Cloud`."""

    @classmethod
    def checked(
        cls,
        points: ArrayLike,
        pose: ArrayLike,
        stamp: float,
        covariance: ArrayLike | None = None,
        gravity: ArrayLike | None = None,
    ) -> "Scan":
        """From a caller's arguments, less the missing returns. Errors name the argument."""
        fields = _points(points), _pose(pose), _stamp(stamp)
        stated = None if covariance is None else _covariance(covariance)
        return cls(*fields, stated, gravity=None if gravity is None else _gravity(gravity))


def _points(points: ArrayLike) -> Array:
    scan = np.asarray(points)
    if scan.dtype.kind not in "fiu":
        raise TypeError(f"points must be an array of numbers, not of {scan.dtype}")
    rows = as_rows(scan if scan.size else [], "points", extra_columns=True)
    if (
        rows.dtype == np.float64
        and len(rows)
        and np.abs(rows).max() < LARGEST_COORDINATE
        and rows[:, 0].all()
    ):
        return np.array(rows, order="C")
    finite = finite_points(rows.T, keep_origin=False)
    if np.abs(finite).max(initial=0) < LARGEST_COORDINATE:
        return finite
    return finite[np.abs(finite).max(axis=1) < LARGEST_COORDINATE]


def _pose(pose: ArrayLike) -> Array:
    odometry = as_pose(pose, "pose")
    if np.abs(odometry).max() > LARGEST_COORDINATE:
        raise ValueError(f"pose lies at {odometry[:3, 3].tolist()}, which is no position in metres")
    return odometry


def _covariance(covariance: ArrayLike) -> Array:
    """Drivers send zeros, and worse, so it need not be positive definite."""
    matrix = np.asarray(covariance, dtype=np.float64)
    if matrix.shape != (6, 6) or not np.isfinite(matrix).all():
        raise ValueError(f"covariance must be a finite 6x6 matrix, and has the shape {matrix.shape}")
    return matrix.clip(-LARGEST_COORDINATE, LARGEST_COORDINATE)


def _gravity(gravity: ArrayLike) -> Array:
    down = np.asarray(gravity, dtype=np.float64)
    if down.shape != (3,) or not 0 < (length := math.hypot(*down)) < math.inf:
        raise ValueError(f"gravity must be three finite numbers that are not all zero, not {gravity!r:.80}")
    return down / length


def _stamp(stamp: float) -> float:
    if not isinstance(stamp, numbers.Real) or isinstance(stamp, bool):
        raise TypeError(f"stamp must be a number of seconds, not {stamp!r}")
    if not math.isfinite(stamp):
        raise ValueError(f"stamp must be finite, not {stamp}")
    return float(stamp)
