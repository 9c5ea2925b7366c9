"""The messages that stand for a cloud: PointCloud2, LaserScan and, as a map, OccupancyGrid."""

from typing import Any

import numpy as np

from ..geometry.grids import Grid
from ..geometry.poses import Array, make_pose
from .laser_scan import decode_laser_scan
from .messages import pose_of
from .pointcloud2 import coordinate_views, decode_cloud
from .records import MAX_POINTS, check_count


def is_grid(msg: Any) -> bool:
    return hasattr(msg, "info")


def points_of(msg: Any, max_points: int | None = None) -> Array:
    """(N, 3). A message that is broken, or above `max_points`, raises ValueError with the cause."""
    if hasattr(msg, "fields"):
        return decode_cloud(msg, max_points)
    check_message(msg, max_points)
    return _grid(msg).points() if is_grid(msg) else decode_laser_scan(msg)


def check_message(msg: Any, max_points: int | None = None) -> None:
    """Raises the same, without the work on a large message."""
    if hasattr(msg, "fields"):
        coordinate_views(msg, max_points)
    elif is_grid(msg):
        _grid(msg)
    else:
        check_count(len(msg.ranges), max_points or MAX_POINTS)
        decode_laser_scan(msg)


def size_of(msg: Any) -> int:
    """About, in bytes."""
    return len(msg.data) if hasattr(msg, "data") else 4 * len(msg.ranges)


def _grid(msg: Any) -> Grid:
    info, cells = msg.info, np.asarray(msg.data, np.int8)
    if cells.size != int(info.width) * int(info.height):
        raise ValueError(f"the grid has {cells.size} cells, but is {info.width} wide and {info.height} high")
    at, turn = info.origin.position, info.origin.orientation
    is_unset = not any((turn.x, turn.y, turn.z, turn.w))  # as ROS 1 left it
    origin = make_pose(np.eye(3), [at.x, at.y, at.z]) if is_unset else pose_of(info.origin)
    return Grid(cells.reshape(info.height, info.width), float(info.resolution), origin)
