"""The cloud and the occupancy grid of keyframes at their corrected poses."""

from collections.abc import Sequence

import numpy as np

from .. import _registration
from ..clock import Clock
from ..geometry.grids import Grid
from ..geometry.poses import Array
from ..odometry.sensors import Laser, sensor_of
from ..registration import voxel_downsample
from .keyframes import FINENESS, Keyframe

CELL = 0.05  # metres: the resolution of a grid, as Nav2's usually is
BATCH = 200  # keyframes merged at a time, so that a long run's map never stands in memory unthinned

Placed = Sequence[tuple[Keyframe, Array]]


def cloud_from(placed: Placed, voxel_size: float | None) -> Array:
    if not placed:
        return np.zeros((0, 3))
    voxel = voxel_size or float(np.median([keyframe.voxel for keyframe, _ in placed])) / FINENESS
    parts = [
        voxel_downsample(np.vstack([placed[k][0].placed(placed[k][1]) for k in batch]), voxel)
        for batch in np.array_split(np.arange(len(placed)), len(placed) // BATCH + 1)
    ]
    return parts[0] if len(parts) == 1 else voxel_downsample(np.vstack(parts), voxel)


def grid_from(placed: Placed) -> Grid | None:
    """None unless all are a 2D laser's, and about level."""
    sweeps = []
    for keyframe, pose in placed:
        if not (isinstance(laser := sensor_of(keyframe.points), Laser) and laser.is_level(pose)):
            return None
        place, ends = (one * [1, 1, 0] for one in (pose[:3, 3], keyframe.placed(pose)))
        rays = (ends - place).astype(np.float32)
        outline = _registration.outline([(np.zeros(3), rays)], 2 * CELL, Clock().limits())
        sweeps.append((place, outline + place))
    return Grid.drawn(sweeps, CELL) if sweeps else None
