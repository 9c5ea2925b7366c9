"""A cloud that is cleaned and described once, however often it is registered."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...clock import Clock
from ...config.registration import RegistrationSettings
from ...geometry.cloud import Notes, notes_of
from ...geometry.points import as_rows, sample_of
from ...geometry.poses import Array
from ..recipes import COARSE, COARSER, recipes_for
from .artefacts import without_misses, without_strays
from .cleaning import Cleaned, clean
from .coarse import COARSEST_POINTS, CoarsestSurface, CoarseSurface
from .outline import Outline
from .planes import laid_flat, planar_scale
from .scale import SAMPLE, scale_of
from .surface import Surface
from .viewpoints import Sensor, find_laser, find_sensor

WORTH_A_THREAD = 5000  # points
SIZES_KEPT = 4  # surfaces of one cloud; its partners seldom ask for more voxel sizes


class Cloud:
    """Cleaned points, with their scale and their sensor. Threads may share it."""

    def __init__(self, cleaned: Cleaned, sensor: Sensor) -> None:
        self.cleaned, self.sensor, self.is_planar = cleaned, sensor, cleaned.axes is not None
        self._sample = sample_of(points := cleaned.points, SAMPLE)
        self.scale = planar_scale(points) if self.is_planar else scale_of(self._sample, len(points))
        self.unit = ""
        """Where its file declares one."""
        self.was_planar = False
        """It is the `in_space` of one that is."""
        self._surfaces: dict[float, Surface] = {}
        self._sketches: dict[float, Surface] = {}

    def __getstate__(self) -> dict[str, Any]:
        """The kernels' objects are made again where they are needed."""
        return vars(self) | {"_surfaces": {}, "_sketches": {}}

    @classmethod
    def of(cls, points: np.ndarray, notes: Notes, viewpoint: ArrayLike | None, clock: Clock) -> "Cloud":
        points = notes.surface() if notes.surface else points
        viewpoint = notes.viewpoint if viewpoint is None else viewpoint
        cleaned = clean(points, clock)
        if (flat := laid_flat(cleaned)) is None:
            cloud = cls._solid(cleaned, find_sensor(points, cleaned, viewpoint))
        else:
            laser = find_laser(points, flat, viewpoint, notes.grid)
            cloud = cls(replace(flat, points=np.concatenate([own for _, own in laser.sweeps])), laser)
        cloud.unit = notes.unit
        return cloud

    @classmethod
    def _solid(cls, cleaned: Cleaned, sensor: Sensor) -> "Cloud":
        points = without_misses(cleaned.points, sensor.place)
        sensor = replace(sensor, seen=points) if sensor.seen is cleaned.points else sensor
        return cls(replace(cleaned, points=without_strays(points)), sensor)

    @cached_property
    def in_space(self) -> "Cloud":
        """As a partner that is not planar needs it."""
        if (axes := self.cleaned.axes) is None:
            return self
        points = (self.cleaned.points @ axes.T).astype(np.float32)
        solid = self._solid(
            replace(self.cleaned, points=points, axes=None), Sensor(axes @ self.sensor.place, points)
        )
        solid.was_planar, solid.unit = True, self.unit
        return solid

    @cached_property
    def upside_down(self) -> "Cloud":
        """A planar cloud, seen from the other side of its plane."""
        assert self.cleaned.axes is not None
        over, laser = np.array([1, -1, -1], np.float32), self.sensor
        sweeps = [(place * over, points * over) for place, points in laser.sweeps]
        return Cloud(
            replace(self.cleaned, points=self.cleaned.points * over, axes=self.cleaned.axes * over),
            Sensor(laser.place * over, laser.seen * over, sweeps, laser.grid),
        )

    def surface(self, voxel_size: float, clock: Clock) -> Surface:
        kind = Outline if self.is_planar else Surface
        surface = self._surfaces.get(voxel_size) or kind(self.cleaned, self.sensor, voxel_size, clock)
        self._surfaces = _with_latest(self._surfaces, voxel_size, surface)
        surface.model(clock)
        return surface

    def sketch(self, voxel_size: float, clock: Clock) -> Surface:
        if (sketch := self._sketches.get(voxel_size)) is None:
            sketch = CoarseSurface(replace(self.cleaned, points=self._sample), self.sensor, voxel_size, clock)
        self._sketches = _with_latest(self._sketches, voxel_size, sketch)
        sketch.features(COARSE, clock)
        return sketch

    def glimpse(self, voxel_size: float, clock: Clock) -> Surface:
        few = replace(self.cleaned, points=sample_of(self._sample, COARSEST_POINTS))
        return CoarsestSurface(few, self.sensor, voxel_size, clock)


def surfaces_of(a: Cloud, b: Cloud, voxel_size: float, clock: Clock) -> tuple[Surface, Surface]:
    """Side by side, unless one is at hand."""
    if voxel_size in a._surfaces or voxel_size in b._surfaces:
        return a.surface(voxel_size, clock), b.surface(voxel_size, clock)
    return clock.both(lambda cloud, clock: cloud.surface(voxel_size, clock), a, b)


def _with_latest(kept: dict[float, Surface], voxel_size: float, surface: Surface) -> dict[float, Surface]:
    """A new dictionary, so that threads need no lock."""
    others = [item for item in kept.items() if item[0] != voxel_size]
    return dict([*others[1 - SIZES_KEPT :], (voxel_size, surface)])


class PreparedCloud:
    """Made by `prepare`. It holds its own copy of the points, and threads may share it."""

    def __init__(self, cloud: Cloud) -> None:
        self._cloud = cloud

    def __len__(self) -> int:
        return len(self._cloud.cleaned.points)

    @property
    def points(self) -> Array:
        """(N, 3): the points that are surfaces, to a ten-millionth of the cloud's extent."""
        cleaned = self._cloud.cleaned
        return (cleaned.points if cleaned.axes is None else cleaned.points @ cleaned.axes.T) + cleaned.centre


def are_planar(*clouds: PreparedCloud) -> bool:
    return all(one._cloud.is_planar for one in clouds)


def clouds_of(
    source: ArrayLike | PreparedCloud, target: ArrayLike | PreparedCloud, clock: Clock
) -> tuple[Cloud, Cloud]:
    """Checks both arguments before it works on either."""

    def cloud(given: Any, rows: np.ndarray | None, clock: Clock) -> Cloud:
        return given._cloud if rows is None else Cloud.of(rows, notes_of(given), None, clock)

    both = [
        (given, None if isinstance(given, PreparedCloud) else as_rows(given, name, extra_columns=True))
        for given, name in ((source, "source"), (target, "target"))
    ]
    if any(rows is None or len(rows) < WORTH_A_THREAD for _, rows in both):
        a, b = (cloud(*one, clock) for one in both)
    else:
        a, b = clock.both(lambda one, clock: cloud(*one, clock), *both)
    return (a, b) if a.is_planar == b.is_planar else (a.in_space, b.in_space)


def prepare(points: ArrayLike, *, viewpoint: ArrayLike | None = None, **settings: Any) -> PreparedCloud:
    """Readies a map or a keyframe for many calls of `register`, with no time limit.

    The cloud is described when its voxel size is first known, which is now if `voxel_size` is given, and
    keeps the description. `viewpoint` is the sensor's position, (3,), or (N, 3) for each point of a merged
    cloud. It shows where space is free. Unset, the file's serves, or else the origin.
    """
    chosen = RegistrationSettings.from_keywords(settings)
    clock = Clock.starting_now(None, chosen.threads)
    cloud = Cloud.of(as_rows(points, "points", extra_columns=True), notes_of(points), viewpoint, clock)
    if chosen.voxel_size is not None and cloud.scale is not None:
        cloud.surface(chosen.voxel_size, clock).features(recipes_for(cloud.is_planar)[0], clock)
        if not cloud.is_planar:
            cloud.sketch(COARSER * chosen.voxel_size, clock)
    return PreparedCloud(cloud)
