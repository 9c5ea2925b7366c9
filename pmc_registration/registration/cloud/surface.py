"""One cloud at one voxel size. From here on, lengths are in voxels and measured from the cloud's centre."""

from dataclasses import dataclass

import numpy as np

from ... import _registration
from ...clock import Clock
from ..profiles import SPATIAL, Recipe
from .anchors import PLENTY, VOXELS, Anchors, anchors_among, is_drawn_in_lines
from .cleaning import Cleaned
from .viewpoints import Sensor

FEWEST_KEYPOINTS = 1200  # or every voxel of a smaller cloud


@dataclass(frozen=True, eq=False)
class Features:
    keypoints: np.ndarray
    """Patch records."""
    descriptors: np.ndarray


class Surface:
    """Each part is kept once made, so that work cut by the clock is taken up again by the next call."""

    profile = SPATIAL
    fine_voxel = 1 / 3
    """For the last refinement."""
    probe_share = 1 / 3
    """Of the voxels, which test a pose against the other cloud."""
    _laser: _registration.Visibility | None = None
    """What a planar cloud saw, which gives its walls a front and a back."""

    def __init__(self, cleaned: Cleaned, sensor: Sensor, voxel_size: float, clock: Clock) -> None:
        self._fine = _registration.Surface(
            cleaned.points, 1 / voxel_size, self.fine_voxel, self._laser, clock.limits()
        )
        self.sensor, self._voxel_size, self._count = sensor, voxel_size, len(cleaned.points)
        self._levels: dict[float, _registration.Surface] = {self.fine_voxel: self._fine}
        self._features: dict[Recipe, Features] = {}
        self._visibility = self._laser
        self._table: _registration.NearestTable | None = None
        self._models: dict[bool, _registration.Model] = {}
        self._anchors: Anchors | None = None
        self._occupancy: _registration.Occupancy | None = None

    def level(self, voxel: float, clock: Clock) -> _registration.Surface:
        """At one multiple of the voxel size."""
        if voxel not in self._levels:
            points = self._fine.points()
            self._levels[voxel] = _registration.Surface(points, 1.0, voxel, self._laser, clock.limits())
        return self._levels[voxel]

    def density(self, clock: Clock) -> float:
        """Points a voxel."""
        return self._count / max(len(self.level(1.0, clock)), 1)

    def model(self, clock: Clock, dense: bool = False) -> _registration.Model:
        """What the kernels need to refine and judge a pose.

        A dense one probes every voxel, and counts each by its chance to be a probe of the other. Its sums
        then mean the same, without the luck of the draw.
        """
        if dense not in self._models:
            coarse = self.level(1.0, clock)
            if self._visibility is None:
                self._visibility = _registration.Visibility(
                    self.sensor.seen, self.sensor.place, 1 / self._voxel_size, clock.limits()
                )
            self._table = self._table or _registration.NearestTable(coarse, clock.limits())
            wanted = self._wanted(len(coarse), self.probe_share)
            probes = coarse.keypoints(len(coarse) if dense else wanted)
            weights = coarse.chances(wanted) if dense else np.ones(len(probes), np.float32)
            self._models[dense] = _registration.Model(
                self._table, self._fine, self._visibility, probes, weights, clock.limits()
            )
        return self._models[dense]

    def occupancy(self, clock: Clock) -> _registration.Occupancy:
        if self._occupancy is None:
            self._occupancy = _registration.Occupancy(self.level(1.0, clock), clock.limits())
        return self._occupancy

    def anchors(self, clock: Clock) -> Anchors:
        if self._anchors is None:
            found: list[Anchors] = []
            for voxel in VOXELS:
                level = self.level(voxel, clock)
                neighbours = level.neighbours()
                has_lines = found[0].has_lines if found else is_drawn_in_lines(neighbours)
                found.append(anchors_among(level.patches(), neighbours, has_lines))
                if len(found[-1].patches) >= PLENTY:
                    break
            self._anchors = max(found, key=lambda anchors: len(anchors.patches))
        return self._anchors

    def features(self, recipe: Recipe, clock: Clock) -> Features:
        if recipe not in self._features:
            level = self.level(recipe.voxel, clock)
            rows = level.keypoints(self._wanted(len(level), recipe.keypoint_share))
            sensor = self.model(clock).sensor if recipe.is_sided else np.empty((0, 3), np.float32)
            radius = recipe.radius * recipe.voxel
            self._features[recipe] = Features(*level.describe(rows, radius, sensor, clock.limits()))
        return self._features[recipe]

    def _wanted(self, voxels: int, share: float) -> float:
        """How many keypoints or probes."""
        return max(share * voxels, FEWEST_KEYPOINTS)
