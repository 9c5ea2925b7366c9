"""A 3D LiDAR in a 2D grid: its scans as a level laser would have them, were it to see every obstacle."""

from collections import deque
from collections.abc import Callable

import numpy as np

from ...geometry.points import typical_range
from ...geometry.poses import UP, Array, flattened, invert, make_pose, rotation_between, transform_points
from ...mapping.cleaning import Placed
from ...mapping.floors import CELL, heights_above_floor
from ...mapping.keyframes import Keyframe, thinned
from ...mapping.levelling import levelling_of
from ...mapping.sweeps import LOWEST_OBSTACLE, top_of
from ...odometry.scan import Scan

BEARINGS = 1080
SURFACE = 0.08  # m of depth, over which the returns of one surface scatter
# Radians. One scan's floor and walls overrule the odometry's way up only if they are further from it.
ROUGH_TILT = np.radians(3)
# Metres. A cloud that is no thicker is that of 2D lasers at several heights, and has no floor.
THIN = 0.5
LOW_LASER = 0.5  # m above the floor, under which most robots carry their 2D laser
# Metres. Between these, the odometry's height of the sensor is that above the floor, as TF has it.
MOUNTED = 0.15, 3.0
REMEMBERED = 15  # scans, whose median tells the sensor's height


class Slicer:
    def __init__(self, first: Scan) -> None:
        radius = typical_range(first.points)
        keyframe = Keyframe(first.stamp, thinned(first.points, radius), radius, 0, np.zeros(0))
        levelling = levelling_of([Placed(keyframe, first.pose, 0)], None)
        self._up = levelling.transform[2, :3] if levelling.tilt > ROUGH_TILT else UP
        """In the odometry's frame."""
        self._upright = rotation_between(self._up @ first.pose[:3, :3], UP)
        self._start = invert(first.pose @ make_pose(self._upright.T, 0))
        self._heights: deque[float] = deque(maxlen=REMEMBERED)
        self._stated = first.pose[2, 3] if MOUNTED[0] < first.pose[2, 3] < MOUNTED[1] else None
        self._layer = 0

    def sliced(self, scan: Scan, choose: Callable[[list[Array]], int] | None) -> tuple[Scan, Array]:
        """With T_slice_sensor. The slice's frame lies on the floor, under the sensor.

        No grid says at what height it was drawn. `choose` picks among the slices at the usual ones.
        """
        rotation = rotation_between(self._upright @ (self._up @ scan.pose[:3, :3]), UP) @ self._upright
        pose = flattened(self._start @ scan.pose @ make_pose(rotation.T, 0))
        points = transform_points(make_pose(rotation, 0), scan.points)
        if len(points) and np.ptp(points[:, 2]) > THIN:
            above, height = heights_above_floor(points, np.zeros((1, 3)), CELL, self._stated)
            self._heights.append(height)
            is_obstacle = above > LOWEST_OBSTACLE
            layers = above < top_of(height), above < LOW_LASER, np.abs(points[:, 2]) < THIN / 4
            if choose:
                self._layer = choose([_nearest(points[is_obstacle & rows]) for rows in layers])
            points = _nearest(points[is_obstacle & layers[self._layer]])
        T_slice_sensor = make_pose(rotation, UP * np.median(self._heights or [0.0]))
        return Scan(points * [1, 1, 0], pose, scan.stamp), T_slice_sensor


def _nearest(points: Array) -> Array:
    """On each bearing, the middle of the nearest surface. Its very nearest point is nearer by the noise."""
    bearings = np.floor(np.arctan2(points[:, 1], points[:, 0]) * (BEARINGS / 2 / np.pi))
    ranges = np.hypot(points[:, 0], points[:, 1])
    order = np.lexsort((ranges, bearings))
    bearings, ranges = bearings[order], ranges[order]
    on_it = np.flatnonzero(ranges < ranges[np.searchsorted(bearings, bearings)] + SURFACE)
    _, firsts, counts = np.unique(bearings[on_it], return_index=True, return_counts=True)
    return points[order[on_it[firsts + counts // 2]]]
