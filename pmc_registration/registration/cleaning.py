"""From a caller's array to centred float32 points, which is what the kernels work on."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .. import _registration
from .clock import Clock
from .poses import Array

Floats = NDArray[np.float32]

CENTRE_SAMPLE = 500  # points: any place well inside the cloud will do
CONVERT_AT_ONCE = 200_000  # rows of another type, between looks at the clock


@dataclass(frozen=True, eq=False)
class Cleaned:
    points: Floats
    """Less `centre`, so that float32 is exact enough wherever the cloud lies."""
    centre: Array
    rounding: float
    """The spacing of the numbers that the coordinates seem to have been stored in."""


def scattered(size: int, most: int) -> slice | np.ndarray:
    """Up to `most` ascending rows, spread evenly but not periodically, since scans repeat beam by beam."""
    if size <= most:
        return slice(None)
    steps = np.arange(most)
    return ((steps + (steps * 40503 & 0xFFFF) / 0x10000) * (size / most)).astype(np.intp)


def usable(rows: np.ndarray) -> np.ndarray:
    """Drivers send a missing return as NaN, infinity or (0, 0, 0)."""
    return np.isfinite(rows).all(axis=1) & rows.any(axis=1)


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
