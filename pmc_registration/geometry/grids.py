"""Occupancy grids, as Nav2 has them."""

import math
from dataclasses import dataclass

import numpy as np

from .poses import Array, transform_points

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
MOSTLY_FREE, MOSTLY_OCCUPIED = 25, 65  # percent, as Nav2's map saver has them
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

    def walls(self) -> Array:
        """The middles of the occupied cells that a laser could see."""
        from scipy.ndimage import maximum_filter

        walls, free = self.cells >= MOSTLY_OCCUPIED, self.free
        rows, columns = np.nonzero(walls & maximum_filter(free, 2 * SKIN + 1) if free.any() else walls)
        middles = np.column_stack([columns + 0.5, rows + 0.5, np.zeros(len(rows))]) * self.resolution
        return transform_points(self.origin, middles)
