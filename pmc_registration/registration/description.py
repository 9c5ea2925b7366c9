"""One cloud at one voxel size. From here on, lengths are in voxels and measured from the cloud's centre."""

from dataclasses import dataclass

import numpy as np

from .. import _registration
from .anchors import PLENTY, VOXELS, Anchors, anchors_among
from .cleaning import Cleaned, Floats
from .clock import Clock
from .keypoints import choose_keypoints, rarity

FINE_VOXEL = 1 / 3  # for the last refinement
PROBE_SHARE = 1 / 3  # of the voxels, which test a pose against the other cloud


@dataclass(frozen=True)
class Recipe:
    """How to describe and match. Radii are in units of the recipe's own `voxel`."""

    voxel: float
    keypoint_share: float
    radius: float
    matches: int
    seeds: int
    refined: int


@dataclass(frozen=True, eq=False)
class Features:
    patches: Floats
    """(K, 7): the keypoints, their normals and their flatness."""
    descriptors: np.ndarray


@dataclass(frozen=True, eq=False)
class Sensor:
    """Where a cloud was seen from, relative to its centre and in its own unit."""

    place: np.ndarray
    seen: Floats | None = None
    """The points seen from there, unless that is all of them."""


class Description:
    """Each part is kept once made, so that work cut by the clock is taken up again by the next call."""

    def __init__(self, cleaned: Cleaned, voxel_size: float, clock: Clock) -> None:
        self.fine = _registration.Surface(cleaned.points, 1 / voxel_size, FINE_VOXEL, clock.limits())
        self.voxel_size = voxel_size
        self._surfaces: dict[float, tuple[_registration.Surface, Floats, np.ndarray]] = {}
        self._features: dict[tuple[float, float, float], Features] = {}
        self._model: _registration.Model | None = None
        self._anchors: Anchors | None = None

    def surface(self, voxel: float, clock: Clock) -> tuple[_registration.Surface, Floats, np.ndarray]:
        """The surface at a multiple of the voxel size, its patches, and their weights as keypoints."""
        if voxel not in self._surfaces:
            surface = _registration.Surface(self.fine.points(), 1.0, voxel, clock.limits())
            patches = surface.patches()
            self._surfaces[voxel] = surface, patches, rarity(patches[:, 3:6])
        return self._surfaces[voxel]

    def model(self, sensor: Sensor, clock: Clock) -> _registration.Model:
        if self._model is None:
            coarse, _, weights = self.surface(1.0, clock)
            probes = choose_keypoints(weights, PROBE_SHARE)
            seen = self.fine.points() if sensor.seen is None else sensor.seen / np.float32(self.voxel_size)
            view = _registration.RangeImage(seen, sensor.place / self.voxel_size, clock.limits())
            self._model = _registration.Model(coarse, self.fine, view, probes, clock.limits())
        return self._model

    def anchors(self, clock: Clock) -> Anchors:
        if self._anchors is None:
            found: list[Anchors] = []
            for voxel in VOXELS:
                surface, patches, _ = self.surface(voxel, clock)
                found.append(anchors_among(patches, surface.neighbours()[:, 0]))
                if len(found[-1].patches) >= PLENTY:
                    break
            self._anchors = max(found, key=lambda anchors: len(anchors.patches))
        return self._anchors

    def features(self, recipe: Recipe, clock: Clock) -> Features:
        key = recipe.voxel, recipe.keypoint_share, recipe.radius
        if key not in self._features:
            surface, patches, weights = self.surface(recipe.voxel, clock)
            keypoints = choose_keypoints(weights, recipe.keypoint_share)
            descriptors = surface.describe(keypoints, recipe.radius * recipe.voxel, clock.limits())
            self._features[key] = Features(patches[keypoints], descriptors)
        return self._features[key]
