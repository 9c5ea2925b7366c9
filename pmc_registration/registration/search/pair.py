"""The two clouds of one call, at one voxel size."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.points import Floats, sample_of
from ..cloud.anchors import Anchors
from ..cloud.surface import Features, Surface
from ..frames import inverses
from ..profiles import Profile, Recipe

NARROW = 0.45, 0.97  # the lean of a sensor that does not see all round; with more, its place is unknown
ALL_ROUND = 0.6  # the lean of a sensor that sees half a circle
LONG_RANGE = 90.0  # voxels from its centre; rooms and objects end well within that
MAP_RATIO = 2.5  # a cloud this many times the other's size is taken to hold all of it


@dataclass(frozen=True, eq=False)
class Pair:
    """Both clouds, ready to match and to test poses on."""

    surfaces: tuple[Surface, Surface]
    source_is_smaller: bool
    landmarks: Floats
    """A few points with the mean and spread of the smaller cloud, to tell poses apart."""
    _clock: Clock
    refinements: dict[bytes, Any] = field(default_factory=dict)
    """By starting pose. The best one often outlasts an attempt, and is refined once."""
    inspections: dict[tuple[bytes, bool], tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)
    """Likewise, for the shortlist."""

    @classmethod
    def of(cls, source: Surface, target: Surface, clock: Clock) -> "Pair | None":
        """None if a cloud fills too few voxels."""
        smaller = min(source, target, key=lambda surface: len(surface.level(1.0, clock)))
        points = smaller.level(1.0, clock).points()
        if len(points) < smaller.profile.fewest_voxels:
            return None
        landmarks = _landmarks(sample_of(points, 300))
        return cls((source, target), smaller is source, landmarks, clock)

    @cached_property
    def source(self) -> _registration.Model:
        """A coarse surface makes it only now, so that it does not hold up the first guess."""
        return self.surfaces[0].model(self._clock)

    @cached_property
    def target(self) -> _registration.Model:
        return self.surfaces[1].model(self._clock)

    def features(self, recipe: Recipe, clock: Clock) -> tuple[Features, Features]:
        return clock.both(lambda surface, clock: surface.features(recipe, clock), *self.surfaces)

    def anchors(self, clock: Clock) -> Anchors:
        """Of the smaller cloud."""
        return self.surfaces[not self.source_is_smaller].anchors(clock)

    @property
    def profile(self) -> Profile:
        return self.surfaces[0].profile

    @property
    def recipes(self) -> tuple[Recipe, ...]:
        """The first needs no viewpoint. The others use it where there is one."""
        first, *later = self.profile.recipes[: None if self.in_map else self.profile.recipes_between_scans]
        is_sided = not self.profile.space.is_planar and (self.lean < NARROW[1] or self.is_of_objects)
        return first, *(replace(recipe, is_sided=is_sided) for recipe in later)

    @property
    def lean(self) -> float:
        """Of the sensor with the narrower view. A map has none."""
        return 1.0 if self.in_map else max(surface.sensor.lean for surface in self.surfaces)

    @property
    def is_of_objects(self) -> bool:
        return not self.in_map and all(surface.sensor.is_scanner for surface in self.surfaces)

    @property
    def sees_all_round(self) -> bool:
        """Such scans of one place share much, and the first matches show it."""
        return self.profile.is_multiscale and self.lean < ALL_ROUND

    @property
    def size_ratio(self) -> float:
        """How many times as many probes the larger cloud has."""
        counts = self.source.fine_probe_count, self.target.fine_probe_count
        return max(counts) / max(min(counts), 1)

    @property
    def in_map(self) -> bool:
        return self.size_ratio > MAP_RATIO

    def is_narrow(self, clock: Clock) -> bool:
        """Whether they are long-range scans in lines, of which one looks to one side only."""
        leans = (surface.sensor.lean for surface in self.surfaces)
        is_one_sided = any(NARROW[0] < lean < NARROW[1] for lean in leans)
        if not self.anchors(clock).has_lines or self.in_map or not is_one_sided:
            return False
        return any(np.abs(model.probes()["point"]).max(initial=0) > LONG_RANGE for model in self.models)

    def sensor_gaps(self, poses: np.ndarray) -> np.ndarray:
        """How far apart each pose puts the two sensors."""
        moved = poses["rotation"].astype(float) @ self.source.sensor[0] + poses["translation"]
        return np.linalg.norm(moved - self.target.sensor[0], axis=1)

    def from_smaller(self, poses: np.ndarray) -> np.ndarray:
        """Poses from the source to the target as poses from the smaller cloud to the larger, and back."""
        return poses if self.source_is_smaller else inverses(poses)

    @property
    def models(self) -> tuple[_registration.Model, _registration.Model]:
        """The smaller cloud's, and the larger's."""
        return (self.source, self.target) if self.source_is_smaller else (self.target, self.source)

    def inspect(self, poses: np.ndarray, dense: bool, clock: Clock) -> tuple[np.ndarray, np.ndarray]:
        """A Findings record a pose, and (K, K) Contrast records. If `dense`, every voxel is a probe."""
        if (key := (poses.tobytes(), dense)) not in self.inspections:
            models = self.models
            if dense:
                both = clock.both(lambda surface, clock: surface.model(clock, dense=True), *self.surfaces)
                models = both[not self.source_is_smaller], both[self.source_is_smaller]
            findings, contrasts = _registration.inspect(*models, self.from_smaller(poses), clock.limits())
            self.inspections[key] = findings, contrasts.reshape(len(poses), len(poses))
        return self.inspections[key]

    def count_on(self, poses: np.ndarray, clock: Clock, patches: np.ndarray | None = None) -> Floats:
        """How many of the smaller cloud's patches, or else of its probes, each pose lays on the larger."""
        patches = self.models[0].probes() if patches is None else patches
        return _registration.count_on(self.models[1], patches, self.from_smaller(poses), clock.limits())

    def signatures(self, poses: np.ndarray) -> Floats:
        """Vectors whose distances are the RMS distances between the smaller cloud's copies."""
        rotation, translation = poses["rotation"], poses["translation"][:, None]
        if self.source_is_smaller:
            moved = self.landmarks @ rotation.transpose(0, 2, 1) + translation
        else:
            moved = (self.landmarks - translation) @ rotation
        return moved.reshape(len(poses), self.landmarks.size) / np.float32(np.sqrt(len(self.landmarks)))


def _landmarks(points: Floats) -> Floats:
    mean, axes, variances = _registration.spread(points)
    arms = axes * np.sqrt(3 * variances)[:, None]
    return (mean + np.concatenate([arms, -arms])).astype(np.float32)
