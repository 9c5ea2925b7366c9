"""Where a cloud was seen from, which tells where space is free."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.points import Floats, scattered, usable
from .cleaning import Cleaned


@dataclass(frozen=True, eq=False)
class Sensor:
    """Where a cloud was seen from, relative to its centre and in its own unit."""

    place: np.ndarray
    seen: Floats
    """The points seen from there."""

    @cached_property
    def lean(self) -> float:
        """The length of the mean ray: 0 all round, 0.6 over half a circle, and 1 along a beam."""
        rays = self.seen[scattered(len(self.seen), 500)] - self.place
        lengths = np.linalg.norm(rays, axis=1, keepdims=True).clip(1e-30)
        return float(np.linalg.norm((rays / lengths).sum(axis=0))) / max(len(rays), 1)


def find_sensor(rows: np.ndarray, cleaned: Cleaned, viewpoint: ArrayLike | None) -> Sensor:
    centre, points = cleaned.centre, cleaned.points
    if viewpoint is None:
        return Sensor(-centre, points)
    places = np.asarray(viewpoint, dtype=np.float64)
    if places.shape not in ((3,), rows.shape) or not np.isfinite(places).all():
        raise ValueError(f"viewpoint must be finite, of shape (3,) or {rows.shape}, not {places.shape}")
    if places.ndim == 1 or len(points) == 0:
        return Sensor(places.reshape(-1, 3).sum(axis=0) - centre, points)
    # Of a merged cloud, only the rays of its most central scan tell what space is free.
    sample = places[scattered(len(places), 500)]
    place = sample[np.argmin(np.square(sample - sample.mean(axis=0)).sum(axis=1))]
    own = rows[(places == place).all(axis=1)]
    return Sensor(place - centre, (own[usable(own)] - centre).astype(np.float32))
