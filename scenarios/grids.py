"""Grids as a usual mapper draws them, by counting rays: maps that are not our own work."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import binary_erosion

from pmc_registration.geometry.grids import FREE, OCCUPIED, SKIN, UNKNOWN, Grid
from pmc_registration.geometry.poses import Array, planar_pose

SOLID = 0.3  # sweeps that end in a cell for each that passes it, from which it is occupied
AISLE, PITCH = 3.2, 5.4  # m: between two racks, and from one to the next


def drawn_grid(sweeps: Sequence[tuple[Array, Array]], resolution: float) -> Grid:
    """From places and the points seen from each. Cells that rays mostly pass are free."""
    corners = np.array(
        [f(np.vstack([place, ends])[:, :2], 0) for place, ends in sweeps for f in (np.min, np.max)]
    )
    low = np.floor(corners.min(axis=0) / resolution) - 2
    columns, rows = (corners.max(axis=0) / resolution - low + 3).astype(int).tolist()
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
    return Grid(states.reshape(rows, columns), resolution, planar_pose(x, y, 0))


def racks(length: float, width: float, rng: np.random.Generator, cell: float = 0.05) -> Grid:
    """A hall with double rows of pallets, of which a fifth are missing."""
    solid = np.ones((round(width / cell), round(length / cell)), bool)
    solid[2:-2, 2:-2] = False
    for y in np.arange(AISLE, width - PITCH + AISLE, PITCH):
        for x in np.arange(6, length - 8, 1.4):
            for row in np.flatnonzero(rng.random(2) < 0.8):
                low, high = np.rint(
                    np.array([[y + 1.15 * row, x], [y + 1.15 * row + 1, x + 1.2]]) / cell
                ).astype(int)
                solid[low[0] : high[0], low[1] : high[1]] = True
    cells = np.where(solid, np.int8(OCCUPIED), np.int8(FREE))
    cells[binary_erosion(solid)] = UNKNOWN
    return Grid(cells, cell, np.eye(4))


def laser_in(grid: Grid, pose: Array, rng: np.random.Generator, max_range: float = 30.0) -> Array:
    """A scan all round, in a grid whose origin is the map's."""
    angles, steps = np.linspace(-np.pi, np.pi, 1080, endpoint=False), np.arange(0.1, max_range, 0.01)
    rays = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(angles))])
    x, y = (((pose[:2, :3] @ rays.T)[..., None] * steps + pose[:2, 3, None, None]) // grid.resolution).astype(
        int
    )
    is_solid = grid.cells[y.clip(0, len(grid.cells) - 1), x.clip(0, grid.cells.shape[1] - 1)] != FREE
    ranges = steps[is_solid.argmax(axis=1)] + rng.normal(0, 0.015, len(rays))
    return (rays * ranges[:, None])[is_solid.any(axis=1)]
