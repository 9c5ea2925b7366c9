"""The likelihood field of a planar map, in which a 2D laser's scans are searched for and aligned."""

import math

import numpy as np

from .. import _tracking
from ..clock import Clock
from ..geometry.grids import MOSTLY_FREE, Grid
from ..geometry.motions import Motion
from ..geometry.poses import Array, flattened, invert, planar_pose, transform_points
from ..geometry.spaces import Space
from ..registration import voxel_downsample

Beams = _tracking.Beams
CELL = 0.05  # m, unless the grid's are larger
WIDEST = 4000.0  # m
NEAR_ITS_START = 0.5, 0.2  # σ in metres and radians, where ICP has no other prior
# σ in metres and radians that no number of beams improves on, as the map itself is no truer.
MAP_ERROR = 0.02, 0.004
IN_PLANE = np.ix_(Space.SE2.value, Space.SE2.value)
NO_ORIGINS, NO_SLACKS = np.empty((0, 2)), np.empty(0)


class Field:
    """Its fits are records, which `tracking/api.hpp` describes. Their poses are x and y in cells, and the
    heading, in a frame of the field's own."""

    def __init__(self, walls: Array, grid: Grid | None = None) -> None:
        self.cell = max(grid.resolution, CELL) if grid else CELL
        corner = walls[:, :2].min(axis=0) - CELL if len(walls) else np.zeros(2)
        self._origin = flattened(grid.origin) if grid else planar_pose(corner[0], corner[1], 0)
        self._inverse = invert(self._origin)
        own = transform_points(self._inverse, walls) * [1, 1, 0]
        if (
            width := max(own.max(initial=0), max(grid.cells.shape) * grid.resolution if grid else 0)
        ) > WIDEST:
            raise ValueError(f"a 2D map may be {WIDEST:g} m wide, and this is {width:,.0f}. Is it in metres?")
        if len(own) and (grid is None or grid.resolution < 0.9 * CELL):
            own = voxel_downsample(own, CELL)
        cells = np.ascontiguousarray(grid.cells if grid else np.empty((0, 0)), np.int8)
        resolution = (grid.resolution if grid else CELL) / self.cell
        self._kernel = _tracking.Field(own[:, :2].clip(0) / self.cell, cells, resolution, MOSTLY_FREE)
        self._to_metres = np.eye(3)
        self._to_metres[:2, :2] = self._origin[:2, :2] * self.cell
        self._to_cells = np.linalg.inv(self._to_metres)
        self._loose = np.diag(1 / np.square([*[NEAR_ITS_START[0] / self.cell] * 2, NEAR_ITS_START[1]]))
        self._error = np.diag(np.repeat(MAP_ERROR, 3) ** 2)

    def beams(self, ends: Array, origins: Array = NO_ORIGINS, slacks: Array = NO_SLACKS) -> Beams:
        """Each may have an origin, with metres that it may miss by beyond the usual."""
        return Beams(ends[:, :2] / self.cell, origins[:, :2] / self.cell, slacks / self.cell)

    def search(self, beams: Beams, least: float, spread: float, most: int, clock: Clock) -> Array:
        """The best poses in all of free space, with the limits of the kernel's `search`."""
        return self._kernel.search(beams, (0, 0, 0), (-1, 0, 0), least, spread, most, clock.left())

    def fits(self, beams: Beams, poses: Array) -> np.ndarray:
        return self._kernel.fit(beams, poses, None, self._loose.ravel().tolist())

    def fits_near(
        self, beams: Beams, prior: Motion, window: tuple[float, float], most: int, clock: Clock
    ) -> np.ndarray:
        """From the prior's mean, and from the best poses within 3σ and the metres and radians of `window`."""
        mean = self.inner(prior.pose)
        covariance = self._to_cells @ prior.ros_covariance()[IN_PLANE] @ self._to_cells.T
        half = 3 * np.sqrt(covariance.diagonal()) + [window[0] / self.cell, window[0] / self.cell, window[1]]
        peaks = self._kernel.search(beams, mean, half.tolist(), 0.1, 0.15, most, clock.left())
        information = np.linalg.inv(covariance).ravel().tolist()
        return self._kernel.fit(beams, np.concatenate([[mean], peaks]), mean, information)

    def inner(self, pose: Array) -> list[float]:
        (cosine, _, _, x), (sine, _, _, y) = (self._inverse[:2] @ pose).tolist()
        return [x / self.cell, y / self.cell, math.atan2(sine, cosine)]

    def outer(self, pose: Array) -> Array:
        x, y, heading = pose.tolist()
        return self._origin @ planar_pose(x * self.cell, y * self.cell, heading)

    def covariance(self, information: Array) -> Array:
        """6x6, in the ROS convention."""
        inner = np.linalg.inv(information.reshape(3, 3) + 1e-4 * self._loose)
        covariance = self._error.copy()
        covariance[IN_PLANE] += self._to_metres @ inner @ self._to_metres.T
        return covariance
