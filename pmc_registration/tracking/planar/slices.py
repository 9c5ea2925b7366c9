"""A 3D LiDAR in a 2D grid: its scans as a level laser would have them, were it to see every obstacle."""

from collections import deque
from dataclasses import replace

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
# Radians. One scan's floor and walls overrule the odometry's way up only if they are further from it.
ROUGH_TILT = np.radians(3)
# Metres. A cloud that is no thicker is that of 2D lasers at several heights, and has no floor.
THIN = 0.5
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

    def sliced(self, scan: Scan) -> tuple[Scan, Array]:
        """With T_slice_sensor. The slice's frame lies on the floor, under the sensor."""
        rotation = rotation_between(self._upright @ (self._up @ scan.pose[:3, :3]), UP) @ self._upright
        pose = flattened(self._start @ scan.pose @ make_pose(rotation.T, 0))
        points = transform_points(make_pose(rotation, 0), scan.points)
        if len(points) and np.ptp(points[:, 2]) > THIN:
            above, height = heights_above_floor(points, np.zeros((1, 3)), CELL)
            self._heights.append(height)
            points = _nearest(points[(above > LOWEST_OBSTACLE) & (above < top_of(height))])
        T_slice_sensor = make_pose(rotation, UP * np.median(self._heights or [0.0]))
        return replace(scan, points=points * [1, 1, 0], pose=pose), T_slice_sensor


def _nearest(points: Array) -> Array:
    """On each bearing."""
    bearings = np.floor(np.arctan2(points[:, 1], points[:, 0]) * (BEARINGS / 2 / np.pi))
    order = np.lexsort((np.hypot(points[:, 0], points[:, 1]), bearings))
    return points[order[np.unique(bearings[order], return_index=True)[1]]]
