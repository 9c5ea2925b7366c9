"""One cleaned cloud, with its surfaces at the voxel sizes that it has been asked for."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...clock import Clock
from ...geometry.cloud import Cloud
from ...geometry.points import sample_of
from ...geometry.poses import Array
from ..profiles import COARSE, PLANAR, SPATIAL
from .artefacts import without_misses, without_strays
from .cleaning import Cleaned, clean
from .coarse import COARSEST_POINTS, CoarsestSurface, CoarseSurface
from .outline import Outline
from .planes import laid_flat, planar_scale
from .range_scans import scanner_of
from .scale import SAMPLE, Scale, common_voxel_size, scale_of
from .surface import Surface
from .viewpoints import Sensor, find_laser, find_sensor

SIZES_KEPT = 4  # surfaces of one cloud; its partners seldom ask for more voxel sizes


class Pyramid:
    """Threads may share it."""

    profile, _kind = SPATIAL, Surface
    common_voxel_size = staticmethod(common_voxel_size)
    is_lifted = False
    """Whether it is a planar cloud, taken as one in space."""

    def __init__(self, cleaned: Cleaned, sensor: Sensor, unit: str) -> None:
        self.cleaned, self.sensor, self.unit = cleaned, sensor, unit
        self._sample = sample_of(cleaned.points, SAMPLE)
        self.scale = self._scale()
        """None if it has too few points."""
        self._surfaces: dict[float, Surface] = {}
        self._coarse: dict[float, Surface] = {}

    def __getstate__(self) -> dict[str, Any]:
        """The kernels' objects are made again where they are needed."""
        return vars(self) | {"_surfaces": {}, "_coarse": {}}

    def _scale(self) -> Scale | None:
        return scale_of(self._sample, len(self.cleaned.points))

    def facing(self, other: "Pyramid", are_opposed: Callable[[Array, Array], bool]) -> "Pyramid":
        """The same way up as `other`, where the search could not turn it over."""
        return self

    @property
    def in_space(self) -> "Pyramid":
        return self

    @cached_property
    def as_range_scan(self) -> "Pyramid | None":
        """Seen from its scanner, if it is a range scan of an object."""
        scanner = scanner_of(self.sensor) if self.profile.is_multiscale and not self.is_lifted else None
        return Pyramid(self.cleaned, scanner, self.unit) if scanner else None

    def has_surface(self, voxel_size: float) -> bool:
        return voxel_size in self._surfaces

    def surface(self, voxel_size: float, clock: Clock) -> Surface:
        surface = self._surfaces.get(voxel_size) or self._kind(self.cleaned, self.sensor, voxel_size, clock)
        self._surfaces = _with_latest(self._surfaces, voxel_size, surface)
        surface.model(clock)
        return surface

    def coarse(self, voxel_size: float, clock: Clock) -> Surface:
        if (coarse := self._coarse.get(voxel_size)) is None:
            coarse = CoarseSurface(replace(self.cleaned, points=self._sample), self.sensor, voxel_size, clock)
        self._coarse = _with_latest(self._coarse, voxel_size, coarse)
        coarse.features(COARSE, clock)
        return coarse

    def coarsest(self, voxel_size: float, clock: Clock) -> Surface:
        few = replace(self.cleaned, points=sample_of(self._sample, COARSEST_POINTS))
        return CoarsestSurface(few, self.sensor, voxel_size, clock)


class PlanarPyramid(Pyramid):
    profile, _kind = PLANAR, Outline

    @staticmethod
    def common_voxel_size(a: Scale, b: Scale) -> float:
        return min(a.natural, b.natural)

    def _scale(self) -> Scale | None:
        return planar_scale(self.cleaned.points)

    def facing(self, other: Pyramid, are_opposed: Callable[[Array, Array], bool]) -> Pyramid:
        is_over = are_opposed(self.cleaned.frame[:3, 2], other.cleaned.frame[:3, 2])
        return self._upside_down if is_over else self

    @cached_property
    def in_space(self) -> Pyramid:
        axes = self.cleaned.frame[:3, :3]
        points = (self.cleaned.points @ axes.T).astype(np.float32)
        sensor = Sensor(axes @ self.sensor.place, points)
        lifted = _spatial(replace(self.cleaned, points=points, axes=None), sensor, self.unit)
        lifted.is_lifted = True
        return lifted

    @cached_property
    def _upside_down(self) -> Pyramid:
        over, flat, laser = np.array([1, -1, -1], np.float32), self.cleaned, self.sensor
        sweeps = [(place * over, points * over) for place, points in laser.sweeps]
        return PlanarPyramid(
            replace(flat, points=flat.points * over, axes=flat.frame[:3, :3] * over),
            Sensor(laser.place * over, laser.seen * over, sweeps, laser.grid),
            self.unit,
        )


def pyramid_of(cloud: Cloud, viewpoint: ArrayLike | None, clock: Clock) -> Pyramid:
    """This is where a cloud is found to be planar or not."""
    points, viewpoint = cloud.sampled().points, cloud.viewpoint if viewpoint is None else viewpoint
    cleaned = clean(points, clock)
    if (flat := laid_flat(cleaned)) is None:
        return _spatial(cleaned, find_sensor(points, cleaned, viewpoint), cloud.unit)
    laser = find_laser(points, flat, viewpoint, cloud.grid)
    return PlanarPyramid(replace(flat, points=np.vstack([own for _, own in laser.sweeps])), laser, cloud.unit)


def _spatial(cleaned: Cleaned, sensor: Sensor, unit: str) -> Pyramid:
    points = without_misses(cleaned.points, sensor.place)
    sensor = replace(sensor, seen=points) if sensor.seen is cleaned.points else sensor
    return Pyramid(replace(cleaned, points=without_strays(points)), sensor, unit)


def _with_latest(kept: dict[float, Surface], voxel_size: float, surface: Surface) -> dict[float, Surface]:
    """A new dictionary, so that threads need no lock."""
    others = [item for item in kept.items() if item[0] != voxel_size]
    return dict([*others[1 - SIZES_KEPT :], (voxel_size, surface)])
