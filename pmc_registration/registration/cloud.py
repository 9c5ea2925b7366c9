"""A cloud that is cleaned and described once, however often it is registered."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clique.consistency import as_rows
from ..config.registration import RegistrationSettings
from .cleaning import clean, scattered, usable
from .clock import Clock
from .description import Description, Sensor
from .poses import Array
from .recipes import RECIPES
from .scale import scale_of

SIZES_KEPT = 3  # descriptions of one cloud; its partners seldom ask for more voxel sizes


class PreparedCloud:
    """Made by `prepare`. It holds its own copy of the points, and threads may share it."""

    def __init__(self, rows: np.ndarray, viewpoint: ArrayLike | None, clock: Clock) -> None:
        self._cleaned = clean(rows, clock)
        self._scale = scale_of(self._cleaned.points)
        self._sensor = self._find_sensor(rows, viewpoint, clock)
        self._descriptions: dict[float, Description] = {}

    def __len__(self) -> int:
        return len(self._cleaned.points)

    @property
    def points(self) -> Array:
        """(N, 3): the points without missing returns, to a ten-millionth of the cloud's extent."""
        return self._cleaned.points + self._cleaned.centre

    def _described(self, voxel_size: float, clock: Clock) -> Description:
        kept = self._descriptions  # replaced whole, never changed, so threads need no lock
        description = kept.get(voxel_size) or Description(self._cleaned, voxel_size, clock)
        others = [item for item in kept.items() if item[0] != voxel_size]
        self._descriptions = dict([*others[1 - SIZES_KEPT :], (voxel_size, description)])
        return description

    def _find_sensor(self, rows: np.ndarray, viewpoint: ArrayLike | None, clock: Clock) -> Sensor:
        centre, points = self._cleaned.centre, self._cleaned.points
        if viewpoint is None:
            return Sensor(-centre)
        places = np.asarray(viewpoint, dtype=np.float64)
        if places.shape not in ((3,), rows.shape) or not np.isfinite(places).all():
            raise ValueError(f"viewpoint must be finite, of shape (3,) or {rows.shape}, not {places.shape}")
        if places.ndim == 1 or len(points) == 0:
            return Sensor(places.reshape(-1, 3).sum(axis=0) - centre)
        # Of a merged cloud, only the rays of its most central scan tell what space is free.
        sample = places[scattered(len(places), 500)]
        place = sample[np.argmin(np.square(sample - sample.mean(axis=0)).sum(axis=1))]
        own = rows[(places == place).all(axis=1)]
        return Sensor(place - centre, (own[usable(own)] - centre).astype(np.float32))


def prepare(points: ArrayLike, *, viewpoint: ArrayLike | None = None, **settings: Any) -> PreparedCloud:
    """Readies a map or a keyframe for many calls of `register`, with no time limit.

    The cloud is described when its voxel size is first known, which is now if `voxel_size` is given, and
    keeps the description. `viewpoint` is the sensor's position, (3,), or (N, 3) for each point of a merged
    cloud. It shows where space is free. Unset, the origin serves.
    """
    chosen = RegistrationSettings.from_keywords(settings)
    clock = replace(Clock.starting_now(chosen), deadline=math.inf)
    cloud = PreparedCloud(as_rows(points, "points", extra_columns=True), viewpoint, clock)
    if chosen.voxel_size is not None and cloud._scale is not None:
        description = cloud._described(chosen.voxel_size, clock)
        description.model(cloud._sensor, clock)
        description.features(RECIPES[0], clock)
    return cloud
