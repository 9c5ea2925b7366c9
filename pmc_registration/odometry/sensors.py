"""What a drive with a 2D laser needs beside one with a LiDAR."""

from collections.abc import Sequence

import numpy as np

from .. import _registration
from ..clock import Clock
from ..geometry.grids import Grid
from ..geometry.poses import Array, extent, flattened, invert, make_pose, transform_points
from ..registration.cloud.cleaning import clean
from ..registration.cloud.planes import laid_flat

# Metres. Lengths follow a laser's reach only so far: furniture is of one size in a closet and in a hall.
SHORTEST_REACH, LONGEST_REACH = 4.0, 8.0
# Radians, and a share of its length, by which a step may leave the laser's plane and be taken to stay in it.
ROUGH_FLOOR = 0.3
# Metres that a turn on the spot counts as, since rocking lifts a laser that is off the axis.
SHORTEST_STEP = 0.2
# Metres: the resolution of a map, as Nav2's usually is.
CELL = 0.05


def plane_of(scan: Array) -> Array | None:
    """A 4x4 turn from axes in which the scan is level to its own. None unless it is a 2D laser's."""
    flat = laid_flat(clean(scan, Clock()))
    return None if flat is None or flat.axes is None else make_pose(flat.axes, 0)


def within(plane: Array | None, step: Array) -> Array:
    """The step without the rocking that an IMU reports, so that merged scans stay in one plane."""
    if plane is None:
        return step
    flat = plane @ flattened(plane.T @ step @ plane) @ plane.T
    rise, tilt = extent(invert(flat) @ step)
    return flat if tilt < ROUGH_FLOOR and rise < ROUGH_FLOOR * max(extent(step)[0], SHORTEST_STEP) else step


def grid_from(scans: Sequence[tuple[Array, np.ndarray]]) -> Grid | None:
    """From each sensor's pose and its points. None unless all are a 2D laser's, and about level."""
    sweeps = []
    for pose, points in scans:
        plane = plane_of(points)
        if plane is None or abs((pose @ plane)[2, 2]) < np.cos(ROUGH_FLOOR):
            return None
        place, ends = (one * [1, 1, 0] for one in (pose[:3, 3], transform_points(pose, points)))
        walls = _registration.outline(
            [(np.zeros(3), (ends - place).astype(np.float32))], 2 * CELL, Clock().limits()
        )
        sweeps.append((place, walls + place))
    return Grid.drawn(sweeps, CELL) if sweeps else None
