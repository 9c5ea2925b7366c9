"""Where a cloud was seen from, which tells where space is free."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...geometry.grids import Grid
from ...geometry.points import Floats, sample_of, scattered, usable
from ...geometry.poses import Array
from .artefacts import without_misses
from .cleaning import Cleaned
from .planes import in_plane
from .sweep import laser_of

MOST_SWEEPS = 32  # of a planar cloud, each of which a probe is tested against


@dataclass(frozen=True, eq=False)
class Sensor:
    """Where a cloud was seen from, relative to its centre and in its own unit."""

    place: np.ndarray
    seen: Floats
    """The points seen from there."""
    sweeps: Sequence[tuple[np.ndarray, Floats]] = ()
    """Of a planar cloud: all its points, by the place that they were seen from."""
    grid: Grid | None = None
    """Of a map that was made from one."""
    is_given: bool = True
    """Otherwise the place is only the cloud's origin."""
    is_scanner: bool = False
    """Whether it is known to look at an object from afar."""

    @cached_property
    def lean(self) -> float:
        """The length of the mean ray: 0 all round, 0.6 over half a circle, and 1 along a beam."""
        rays = sample_of(self.seen, 500) - self.place
        lengths = np.linalg.norm(rays, axis=1, keepdims=True).clip(1e-30)
        return float(np.linalg.norm((rays / lengths).sum(axis=0))) / max(len(rays), 1)


def find_sensor(rows: np.ndarray, cleaned: Cleaned, viewpoint: ArrayLike | None) -> Sensor:
    centre, points = cleaned.centre, cleaned.points
    if viewpoint is None:
        return Sensor(-centre, points, is_given=False)
    places = checked_viewpoint(viewpoint, rows)
    if places.ndim == 1 or len(points) == 0:
        return Sensor(places.reshape(-1, 3).sum(axis=0) - centre, points)
    # Of a merged cloud, only the rays of its most central scan tell what space is free.
    sample = places[scattered(len(places), 500)]
    place = sample[np.argmin(np.square(sample - sample.mean(axis=0)).sum(axis=1))]
    own = rows[(places == place).all(axis=1)]
    return Sensor(place - centre, (own[usable(own)] - centre).astype(np.float32))


def find_laser(rows: np.ndarray, flat: Cleaned, viewpoint: ArrayLike | None, grid: Grid | None) -> Sensor:
    """The same for a planar cloud, in which the rays of every scan tell what space is free."""
    assert flat.axes is not None
    places = np.zeros(3) if viewpoint is None else checked_viewpoint(viewpoint, rows)
    if places.ndim > 1:
        places = places[usable(rows)]
    places = np.atleast_2d(in_plane(places - flat.centre, flat.axes))
    if viewpoint is None and grid is None:
        places = laser_of(flat.points, places[0])[None]
    firsts = np.flatnonzero((places[1:] != places[:-1]).any(axis=1)) + 1
    if len(firsts) >= MOST_SWEEPS:  # a place for each ray: runs of them count as one
        firsts = np.linspace(0, len(places), MOST_SWEEPS, endpoint=False, dtype=int)[1:]
    ends = pairwise([0, *firsts, len(flat.points)])
    parts = [(places[a], flat.points[a:b]) for a, b in ends]
    sweeps = [(place, own if grid else without_misses(own, place)) for place, own in parts]
    return Sensor(*sweeps[len(sweeps) // 2], sweeps, grid)


def checked_viewpoint(viewpoint: ArrayLike, rows: np.ndarray) -> Array:
    places = np.asarray(viewpoint, dtype=np.float64)
    if places.shape[-1:] == (2,):
        places = np.insert(places, 2, 0, axis=-1)
    if places.shape not in ((3,), rows.shape) or not np.isfinite(places).all():
        raise ValueError(f"viewpoint must be finite, of shape (3,) or {rows.shape}, not {places.shape}")
    return places
