"""One cloud at one voxel size. From here on, lengths are in voxels and measured from the cloud's centre."""

from dataclasses import dataclass

import numpy as np

from ... import _registration
from ...geometry.points import Floats
from ..clock import Clock
from ..recipes import Recipe
from .anchors import PLENTY, VOXELS, Anchors, anchors_among, is_drawn_in_lines
from .cleaning import Cleaned
from .keypoints import chances_of, choose_keypoints, rarity
from .sight import Sensor

FINE_VOXEL = 1 / 3  # for the last refinement
PROBE_SHARE = 1 / 3  # of the voxels, which test a pose against the other cloud


@dataclass(frozen=True, eq=False)
class Features:
    keypoints: np.ndarray
    """Patch records."""
    descriptors: np.ndarray


@dataclass(frozen=True, eq=False)
class Level:
    """The surface at one multiple of the voxel size."""

    tree: _registration.Surface
    patches: np.ndarray
    weights: np.ndarray
    """Of the patches, as keypoints."""


class Surface:
    """Each part is kept once made, so that work cut by the clock is taken up again by the next call."""

    is_planar = False
    _laser: _registration.Sight | None = None
    """What a planar cloud saw, which gives its walls a front and a back."""

    def __init__(self, cleaned: Cleaned, sensor: Sensor, voxel_size: float, clock: Clock) -> None:
        self._fine = _registration.Surface(
            cleaned.points, 1 / voxel_size, FINE_VOXEL, self._laser, clock.limits()
        )
        self.sensor, self._voxel_size = sensor, voxel_size
        self._levels: dict[float, Level] = {}
        self._features: dict[Recipe, Features] = {}
        self._sight = self._laser
        self._table: _registration.NearestTable | None = None
        self._models: dict[bool, _registration.Model] = {}
        self._anchors: Anchors | None = None
        self._occupancy: _registration.Occupancy | None = None

    def level(self, voxel: float, clock: Clock) -> Level:
        if voxel not in self._levels:
            tree = _registration.Surface(self._fine.points(), 1.0, voxel, self._laser, clock.limits())
            patches = tree.patches()
            self._levels[voxel] = Level(tree, patches, self._rarity(patches["normal"]))
        return self._levels[voxel]

    def model(self, clock: Clock, dense: bool = False) -> _registration.Model:
        """What the kernels need to refine and judge a pose.

        A dense one probes every voxel, and counts each by its chance to be a probe of the other. Its sums
        then mean the same, without the luck of the draw.
        """
        if dense not in self._models:
            coarse = self.level(1.0, clock)
            if self._sight is None:
                self._sight = _registration.Sight(
                    self.sensor.seen, self.sensor.place, 1 / self._voxel_size, clock.limits()
                )
            self._table = self._table or _registration.NearestTable(coarse.tree, clock.limits())
            probes, weights = self._probes(coarse.weights, dense)
            self._models[dense] = _registration.Model(
                self._table, self._fine, self._sight, probes, weights.astype(np.float32), clock.limits()
            )
        return self._models[dense]

    def occupancy(self, clock: Clock) -> _registration.Occupancy:
        if self._occupancy is None:
            self._occupancy = _registration.Occupancy(self.level(1.0, clock).tree, clock.limits())
        return self._occupancy

    def anchors(self, clock: Clock) -> Anchors:
        if self._anchors is None:
            found: list[Anchors] = []
            for voxel in VOXELS:
                level = self.level(voxel, clock)
                neighbours = level.tree.neighbours()
                has_lines = found[0].has_lines if found else is_drawn_in_lines(neighbours)
                found.append(anchors_among(level.patches, neighbours, has_lines))
                if len(found[-1].patches) >= PLENTY:
                    break
            self._anchors = max(found, key=lambda anchors: len(anchors.patches))
        return self._anchors

    def features(self, recipe: Recipe, clock: Clock) -> Features:
        if recipe not in self._features:
            level = self.level(recipe.voxel, clock)
            rows = self._keypoints(level.weights, recipe.keypoint_share)
            descriptors = level.tree.describe(rows, recipe.radius * recipe.voxel, clock.limits())
            self._features[recipe] = Features(level.patches.take(rows), descriptors)
        return self._features[recipe]

    def _probes(self, weights: np.ndarray, dense: bool) -> tuple[np.ndarray, np.ndarray]:
        """Their rows, and how much each counts."""
        probes = choose_keypoints(weights, 1 if dense else PROBE_SHARE)
        return probes, chances_of(weights, PROBE_SHARE) if dense else np.ones(len(probes))

    def _keypoints(self, weights: np.ndarray, share: float) -> np.ndarray:
        return choose_keypoints(weights, share)

    def _rarity(self, normals: Floats) -> np.ndarray:
        return rarity(normals)
