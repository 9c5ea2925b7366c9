"""Occupancy grids, as Nav2 has them."""

import math
import warnings
from dataclasses import dataclass

import numpy as np

from .poses import Array, extent, planar_pose, transform_points

UNKNOWN, FREE, OCCUPIED = -1, 0, 100
MOSTLY_FREE, MOSTLY_OCCUPIED = 25, 65  # percent, as Nav2's map saver has them
SKIN = 2  # cells: a laser sees no deeper into what a map has filled in
STRIP = 256  # rows that are worked on together, so that a large grid needs little memory beside its own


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
        return _is_free(self.cells)

    def warn_if_rotated(self) -> None:
        if (angle := extent(self.origin)[1]) > 1e-6:
            warnings.warn(
                f"the map's origin is rotated by {angle:.3f} radians. Poses fit the map as RViz draws it, "
                "but AMCL and Nav2's costmaps ignore that rotation. Set the origin's yaw to 0",
                stacklevel=2,
            )

    def known(self) -> "Grid":
        """Less the rows and columns around it that are all unknown. It shares the cells."""
        if not self.cells.size or not len(rows := np.flatnonzero(self.cells.max(axis=1) > UNKNOWN)):
            return self
        columns = np.flatnonzero(self.cells.max(axis=0) > UNKNOWN)
        corner = planar_pose(columns[0] * self.resolution, rows[0] * self.resolution, 0)
        cells = self.cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
        return Grid(cells, self.resolution, self.origin @ corner)

    def walls(self) -> Array:
        """The middles of the occupied cells that a laser could see."""
        from scipy.ndimage import maximum_filter

        starts = range(0, len(self.cells), STRIP)
        has_free = any(_is_free(self.cells[first : first + STRIP]).any() for first in starts)
        found = [np.empty((0, 2), np.intp)]
        for first in starts:
            strip = self.cells[(low := max(first - SKIN, 0)) : first + STRIP + SKIN]
            columns = np.flatnonzero((strip > UNKNOWN).any(axis=0))
            if not len(columns):
                continue
            strip = strip[:, columns[0] : columns[-1] + 1]
            walls = strip >= MOSTLY_OCCUPIED
            walls &= maximum_filter(_is_free(strip), 2 * SKIN + 1) if has_free else True
            found.append(np.argwhere(walls[first - low :][:STRIP]) + np.array([first, columns[0]]))
        rows, columns = np.vstack(found).T
        middles = np.column_stack([columns + 0.5, rows + 0.5, np.zeros(len(rows))]) * self.resolution
        return transform_points(self.origin, middles)


def _is_free(cells: np.ndarray) -> np.ndarray:
    return (cells >= FREE) & (cells <= MOSTLY_FREE)
