"""Occupancy grids at known poses, drawn as one."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import affine_transform, minimum_filter

from ..geometry.grids import FREE, MOSTLY_OCCUPIED, OCCUPIED, UNKNOWN, Grid
from ..geometry.poses import Array, invert, planar_pose, transform_points

CLEARANCE = 0.2  # metres of free space around an obstacle, in a later grid, which show that it has gone
MOST_CELLS = 400_000_000


def mosaic(placed: Sequence[tuple[Grid, Array]]) -> Grid:
    """Each comes with T_map_own. The cells are those of the first, or finer if another's are."""
    size, axes = min(grid.resolution for grid, _ in placed), placed[0][1] @ placed[0][0].origin
    corners = np.vstack([transform_points(invert(axes) @ T @ one.origin, _corners(one)) for one, T in placed])
    low, high = np.floor(corners[:, :2].min(0) / size + 1e-6), np.ceil(corners[:, :2].max(0) / size - 1e-6)
    if np.prod(high - low) > MOST_CELLS:
        raise ValueError(f"the merged grid would have {np.prod(high - low):,.0f} cells of {size:g} m")
    shape = tuple((high - low).astype(int)[::-1])
    origin = axes @ planar_pose(size * low[0], size * low[1], 0)
    whole = Grid(np.full(shape, UNKNOWN, np.int8), size, origin)
    for grid, pose in placed:
        cells = _resampled(grid, invert(pose @ grid.origin) @ whole.origin, whole)
        whole.cells[minimum_filter(cells == FREE, 2 * round(CLEARANCE / size) + 1)] = FREE
        np.maximum(whole.cells, cells, out=whole.cells)
    return whole


def _corners(grid: Grid) -> Array:
    rows, columns = grid.cells.shape
    return grid.resolution * np.array([(0, 0, 0), (columns, 0, 0), (0, rows, 0), (columns, rows, 0)], float)


def _resampled(grid: Grid, T_own_whole: Array, whole: Grid) -> np.ndarray:
    """A cell takes the worst of four places in it, so that a thin wall gets no gaps when it is rotated."""
    own = np.select([grid.cells >= MOSTLY_OCCUPIED, grid.free], [OCCUPIED, FREE], UNKNOWN).astype(np.int8)
    matrix = T_own_whole[1::-1, 1::-1] * whole.resolution / grid.resolution  # in rows and columns
    cells = np.full(whole.cells.shape, UNKNOWN, np.int8)
    for within in ((0.3, 0.3), (0.3, 0.7), (0.7, 0.3), (0.7, 0.7)):
        offset = matrix @ within + T_own_whole[1::-1, 3] / grid.resolution - 0.5
        part = affine_transform(own, matrix, offset, cells.shape, order=0, mode="grid-constant", cval=UNKNOWN)
        np.maximum(cells, part, out=cells)
    return cells
