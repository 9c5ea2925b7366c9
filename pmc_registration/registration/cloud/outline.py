"""A planar cloud at one voxel size: the planar front end. Its patches are pieces of wall."""

from dataclasses import replace

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.grids import Grid
from ...geometry.poses import Array, invert
from ..frames import packed
from ..profiles import PLANAR
from .anchors import Anchors
from .cleaning import Cleaned
from .surface import Surface
from .viewpoints import Sensor

FEWEST_KEYPOINTS = 60  # or every voxel of a smaller cloud
LARGEST_SCAN = 1500  # voxels. A larger cloud is a map, where any voxel may be a keypoint's partner


class Outline(Surface):
    profile = PLANAR
    probe_share = 1.0

    def __init__(self, cleaned: Cleaned, sensor: Sensor, voxel_size: float, clock: Clock) -> None:
        self._laser = _visibility(cleaned.frame, sensor, voxel_size, clock)
        if sensor.grid is None:
            points = _registration.outline(sensor.sweeps, voxel_size, clock.limits())
            cleaned = replace(cleaned, points=points)
        super().__init__(cleaned, sensor, voxel_size, clock)

    def anchors(self, clock: Clock) -> Anchors:
        return Anchors(np.zeros(3), self.level(1.0, clock).patches()[:0], has_lines=False)

    def model(self, clock: Clock, dense: bool = False) -> _registration.Model:
        """Every voxel is a probe, as there are few."""
        return super().model(clock)

    def _wanted(self, voxels: int, share: float) -> float:
        is_map = self.sensor.grid is not None or voxels > LARGEST_SCAN
        return voxels if is_map else max(share * voxels, FEWEST_KEYPOINTS)


def _visibility(frame: Array, sensor: Sensor, voxel_size: float, clock: Clock) -> _registration.Visibility:
    if sensor.grid is None:
        return _registration.Visibility.of_sweeps(sensor.sweeps, sensor.place, 1 / voxel_size, clock.limits())
    cell = sensor.grid.resolution / voxel_size
    to_cells = (invert(sensor.grid.origin) @ frame)[[1, 0, 2, 3]] / cell  # rows first
    to_cells[:, 3] /= voxel_size
    depths = _depths(sensor.grid, cell)
    return _registration.Visibility.of_cells(depths.ravel(), depths.shape[1], packed(to_cells))


def _depths(grid: Grid, cell: float) -> np.ndarray:
    """How far inside free space each cell lies, or outside. `cell` is its side in voxels."""
    from scipy.ndimage import distance_transform_cdt as distance

    free = np.pad(grid.free, 1)
    steps = distance(free) - distance(~free) if free.any() else np.full(free.shape, -np.inf)
    depths = steps[1:-1, 1:-1] * np.float32(cell * _registration.DEPTH_STEPS)
    return np.clip(depths, -127, 127).astype(np.int8)
