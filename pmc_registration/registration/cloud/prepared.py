"""A cloud that is cleaned and described once, however often it is registered."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...config.registration import RegistrationSettings
from ...geometry.points import as_rows
from ...geometry.poses import Array
from ..clock import Clock
from ..recipes import RECIPES
from .artefacts import without_misses, without_strays
from .cleaning import clean
from .scale import scale_of
from .sight import find_sensor
from .surface import Surface

SIZES_KEPT = 4  # surfaces of one cloud; its partners seldom ask for more voxel sizes


class Cloud:
    """Cleaned points, with their scale and their sensor. Threads may share it."""

    def __init__(self, rows: np.ndarray, viewpoint: ArrayLike | None, clock: Clock) -> None:
        cleaned = clean(rows, clock)
        sensor = find_sensor(rows, cleaned, viewpoint)
        points = without_misses(cleaned.points, sensor.place)
        self.sensor = replace(sensor, seen=points) if sensor.seen is cleaned.points else sensor
        self.cleaned = replace(cleaned, points=without_strays(points))
        self.scale = scale_of(self.cleaned.points)
        self._surfaces: dict[float, Surface] = {}

    def surface(self, voxel_size: float, clock: Clock) -> Surface:
        kept = self._surfaces  # replaced whole, never changed, so threads need no lock
        surface = kept.get(voxel_size) or Surface(self.cleaned, self.sensor, voxel_size, clock)
        others = [item for item in kept.items() if item[0] != voxel_size]
        self._surfaces = dict([*others[1 - SIZES_KEPT :], (voxel_size, surface)])
        surface.model(clock)
        return surface


class PreparedCloud:
    """Made by `prepare`. It holds its own copy of the points, and threads may share it."""

    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud

    def __len__(self) -> int:
        return len(self._cloud.cleaned.points)

    @property
    def points(self) -> Array:
        """(N, 3): the points that are surfaces, to a ten-millionth of the cloud's extent."""
        return self._cloud.cleaned.points + self._cloud.cleaned.centre


def clouds_of(
    source: ArrayLike | PreparedCloud, target: ArrayLike | PreparedCloud, clock: Clock
) -> tuple[Cloud, Cloud]:
    """Checks both arguments before it works on either."""
    first, second = (
        given._cloud if isinstance(given, PreparedCloud) else as_rows(given, name, extra_columns=True)
        for given, name in ((source, "source"), (target, "target"))
    )
    return clock.both(
        lambda one, clock: one if isinstance(one, Cloud) else Cloud(one, None, clock), first, second
    )


def prepare(points: ArrayLike, *, viewpoint: ArrayLike | None = None, **settings: Any) -> PreparedCloud:
    """Readies a map or a keyframe for many calls of `register`, with no time limit.

    The cloud is described when its voxel size is first known, which is now if `voxel_size` is given, and
    keeps the description. `viewpoint` is the sensor's position, (3,), or (N, 3) for each point of a merged
    cloud. It shows where space is free. Unset, the origin serves.
    """
    chosen = RegistrationSettings.from_keywords(settings)
    clock = Clock.starting_now(None, chosen.threads)
    cloud = Cloud(as_rows(points, "points", extra_columns=True), viewpoint, clock)
    if chosen.voxel_size is not None and cloud.scale is not None:
        cloud.surface(chosen.voxel_size, clock).features(RECIPES[0], clock)
    return PreparedCloud(cloud)
