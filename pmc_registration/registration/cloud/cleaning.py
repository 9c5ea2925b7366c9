"""From a caller's array to centred float32 points, which is what the kernels work on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ... import _registration
from ...clock import Clock
from ...geometry.points import Floats, as_rows, scattered, usable
from ...geometry.poses import Array, make_pose

CENTRE_SAMPLE = 500  # points: any place well inside the cloud will do
CONVERT_AT_ONCE = 200_000  # rows of another type, between looks at the clock


@dataclass(frozen=True, eq=False)
class Cleaned:
    points: Floats
    """Less `centre`, so that float32 is exact enough wherever the cloud lies."""
    centre: Array
    rounding: float
    """The spacing of the numbers that the coordinates seem to have been stored in."""
    axes: Array | None = None
    """Of a planar cloud, whose `points` lie in z = 0: its axes in the caller's frame, as columns."""

    @property
    def frame(self) -> Array:
        """T_caller_points."""
        return make_pose(np.eye(3) if self.axes is None else self.axes, self.centre)


def clean(rows: np.ndarray, clock: Clock) -> Cleaned:
    """Drops missing returns from (N, 3) numbers of any type, and centres the rest."""
    sample = rows[scattered(len(rows), CENTRE_SAMPLE)]
    sample = sample[usable(sample)]
    for first in range(0, len(rows), CONVERT_AT_ONCE):  # nearly all are missing: look for the few others
        if len(sample):
            break
        clock.left()
        part = rows[first : first + CONVERT_AT_ONCE]
        sample = part[usable(part)][:CENTRE_SAMPLE]
    if len(sample) == 0:
        return Cleaned(np.empty((0, 3), np.float32), np.zeros(3), 0.0)
    sample = sample.astype(np.float64)
    centre = np.sort(sample, axis=0)[len(sample) // 2]

    if rows.dtype in (np.float32, np.float64):
        points = _registration.clean(rows, centre, clock.limits())
    else:
        parts = (rows[first : first + CONVERT_AT_ONCE] for first in range(0, len(rows), CONVERT_AT_ONCE))
        points = np.concatenate([_registration.clean(p.astype(float), centre, clock.limits()) for p in parts])
    with np.errstate(over="ignore"):
        stored_as = np.float32 if np.array_equal(sample.astype(np.float32), sample) else np.float64
    return Cleaned(points, centre, float(np.spacing(stored_as(np.abs(centre).max()))))


def voxel_downsample(points: ArrayLike, voxel_size: float) -> Array:
    """The centroid of each occupied voxel, (M, 3). Missing returns are dropped."""
    if not voxel_size > 0:
        raise ValueError(f"voxel_size must be above 0, not {voxel_size}")
    clock = Clock()
    cleaned = clean(as_rows(points, "points", extra_columns=True), clock)
    return _registration.downsample(cleaned.points, voxel_size, clock.limits()) + cleaned.centre
