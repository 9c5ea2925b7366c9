"""Occupancy grids, as Nav2 has them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .poses import Array, planar_pose, transform_points

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
MOSTLY_FREE, MOSTLY_OCCUPIED = 25, 65  # percent, as Nav2's map saver has them
SOLID = 0.3  # sweeps that end in a cell for each that passes it, from which it is occupied
MOST_CELLS = 100_000_000  # of a grid that is drawn
SKIN = 2  # cells: a laser sees no deeper into what a map has filled in


@dataclass(frozen=True, eq=False)
class Grid:
    cells: np.ndarray
    """Rows along y, columns along x: the percent chance of an obstacle, or `UNKNOWN`."""
    resolution: float
    origin: Array
    """4x4: the outer corner of the first cell, in the map's frame."""

    def __post_init__(self) -> None:
        if not 0 < self.resolution < math.inf:
            raise ValueError(f"the grid's resolution must be above 0, not {self.resolution}")
        if not np.isfinite(self.origin).all():
            raise ValueError(f"the grid's origin {self.origin[:3, 3].tolist()} is not finite")

    @property
    def free(self) -> np.ndarray:
        return (self.cells >= FREE) & (self.cells <= MOSTLY_FREE)

    @classmethod
    def drawn(cls, sweeps: Sequence[tuple[Array, Array]], resolution: float) -> "Grid":
        """From places and the points seen from each. Cells that rays mostly pass are free."""
        corners = np.array(
            [f(np.vstack([place, ends])[:, :2], 0) for place, ends in sweeps for f in (np.min, np.max)]
        )
        low = np.floor(corners.min(axis=0) / resolution) - 2
        columns, rows = (corners.max(axis=0) / resolution - low + 3).astype(int).tolist()
        if rows * columns > MOST_CELLS:
            return cls.drawn(sweeps, 2 * resolution)
        hits, passes = np.zeros((2, rows * columns), np.int32)

        def cells(points: Array) -> np.ndarray:
            return (points / resolution - low).astype(int) @ [1, columns]

        for place, ends in sweeps:
            rays = ends[:, :2] - place[:2]
            lengths = np.linalg.norm(rays, axis=1) / resolution
            counts = np.maximum(lengths - SKIN, 0).astype(int)
            own = np.repeat(np.arange(len(rays)), counts)
            along = (np.arange(len(own)) - np.repeat(counts.cumsum() - counts, counts)) / lengths[own]
            hits[cells(ends[:, :2])] += 1  # once a sweep, however many rays
            passes[cells(place[:2] + rays[own] * along[:, None])] += 1
        states = np.where(passes, np.int8(FREE), np.int8(UNKNOWN))
        states[hits > SOLID * passes] = OCCUPIED
        x, y = low * resolution
        return cls(states.reshape(rows, columns), resolution, planar_pose(x, y, 0))

    def walls(self) -> Array:
        """The middles of the occupied cells that a laser could see."""
        from scipy.ndimage import maximum_filter

        walls, free = self.cells >= MOSTLY_OCCUPIED, self.free
        rows, columns = np.nonzero(walls & maximum_filter(free, 2 * SKIN + 1) if free.any() else walls)
        middles = np.column_stack([columns + 0.5, rows + 0.5, np.zeros(len(rows))]) * self.resolution
        return transform_points(self.origin, middles)
