"""Keyframes seen from above: what stands in the robot's way, and where it may drive."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree

from .. import _registration
from ..clock import Clock
from ..geometry.points import split_as
from ..geometry.poses import UP, Array, transform_points
from ..odometry.sensors import Laser
from .cleaning import Placed
from .floors import CELL, heights_above_floor
from .occupancy import Sweep

# Metres above the floor from which a point is an obstacle, and below it from which there is a drop.
LOWEST_OBSTACLE, DROP = 0.16, 0.4
# Metres. A robot of unknown height reaches this far above its sensor, and is at least that high.
ABOVE_THE_SENSOR, LEAST_HEIGHT = 0.2, 1.3
# Typical ranges within which a LiDAR's points are exact enough in height to tell obstacles from the floor.
EXACT = 2.0
# Voxels above the floor within which no ray passes clearly through a point. It goes with what is above it.
FEET = 2.5
# Metres between the points that join a laser's returns into lines.
OUTLINE = 0.05

NOTHING = np.zeros((0, 2), np.float32)


def top_of(sensor_height: float) -> float:
    """The height of a robot, where it is not given."""
    return max(sensor_height + ABOVE_THE_SENSOR, LEAST_HEIGHT)


def laser_sweeps(stretch: Sequence[Placed], is_static: Callable[[Array], np.ndarray]) -> Iterator[Sweep]:
    """Returns are joined into lines before they are tested, since a line may cross a doorway."""
    lines = list(map(_outline, stretch))
    for one, line, mask in zip(stretch, lines, split_as(is_static(np.vstack(lines)), lines), strict=True):
        rays = (line - one.place)[:, :2].astype(np.float32)
        yield Sweep(one.place[:2], rays[mask], NOTHING, NOTHING, rays, OUTLINE, one.session)


def _outline(placed: Placed) -> Array:
    laser = placed.keyframe.sensor
    plane = laser.plane if isinstance(laser, Laser) else np.eye(4)
    rays = transform_points(plane.T, placed.keyframe.points)
    flat = _registration.outline(
        [(np.zeros(3), (rays * [1, 1, 0]).astype(np.float32))], 2 * OUTLINE, Clock().limits()
    )
    return transform_points(placed.pose @ plane, flat + UP * rays[:, 2].mean())


def lidar_sweeps(
    stretch: Sequence[Placed], is_static: Sequence[np.ndarray], height: float | None
) -> list[Sweep]:
    """Of keyframes in a row, at level poses. They share one floor, which drift between passes cannot blur."""
    clouds, kept = [], []
    for one, mask in zip(stretch, is_static, strict=True):
        is_near = np.linalg.norm(one.keyframe.points, axis=1) < EXACT * one.keyframe.typical_range
        clouds.append(one.points()[is_near])
        kept.append(mask[is_near])
    if not sum(map(len, clouds)):
        return []
    path, cell = np.array([one.place for one in stretch]), max(CELL, 1.5 * stretch[0].keyframe.fine_voxel)
    above, sensor = heights_above_floor(np.vstack(clouds), path, cell)
    top = height or top_of(sensor)
    parts = split_as(above, clouds)
    return [_sweep(*all_of_one, top) for all_of_one in zip(stretch, clouds, parts, kept, strict=True)]


def _sweep(placed: Placed, points: Array, above: Array, is_static: np.ndarray, top: float) -> Sweep:
    rays = (points - placed.place)[:, :2].astype(np.float32)
    is_floor, is_obstacle = np.abs(above) < LOWEST_OBSTACLE, (above >= LOWEST_OBSTACLE) & (above < top)
    voxel, is_static = placed.keyframe.fine_voxel, is_static.copy()
    is_low = is_obstacle & is_static & (above < LOWEST_OBSTACLE + FEET * voxel)
    under_moved = cKDTree(rays[is_obstacle & ~is_static]).query(rays[is_low], distance_upper_bound=voxel)[0]
    is_static[is_low] = under_moved > voxel
    obstacles, floor, is_drop = rays[is_obstacle & is_static], rays[is_floor & is_static], above < -DROP
    descents = np.maximum(placed.place[2] - points[is_drop, 2], -above[is_drop])
    drops = rays[is_drop] * (1 + above[is_drop] / descents)[:, None]
    return Sweep(
        placed.place[:2], obstacles, floor, drops, rays[is_floor | is_obstacle], voxel, placed.session
    )
