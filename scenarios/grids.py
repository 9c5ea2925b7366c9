"""Grids as a usual mapper draws them, by counting rays: maps that are not our own work."""

from collections.abc import Sequence

import numpy as np

from pmc_registration.geometry.grids import FREE, OCCUPIED, SKIN, UNKNOWN, Grid
from pmc_registration.geometry.poses import Array, planar_pose

SOLID = 0.3  # sweeps that end in a cell for each that passes it, from which it is occupied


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
