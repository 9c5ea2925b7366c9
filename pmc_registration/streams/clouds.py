"""The messages that stand for a cloud: PointCloud2, plain or compressed, LaserScan, Livox's CustomMsg and,
as a map, OccupancyGrid.
"""

from operator import attrgetter
from typing import Any

import numpy as np

from ..geometry.cloud import Cloud
from ..geometry.grids import Grid
from ..geometry.poses import make_pose
from .compressed import compressed_columns
from .laser_scan import decode_laser_scan
from .messages import pose_of
from .pointcloud2 import coordinate_views, time_view
from .records import MAX_POINTS, check_count, with_times

LIVOX = ("livox_ros_driver2", "livox_ros_driver", "livox_interfaces", "livox_interfaces2")
COMPRESSED = "point_cloud_interfaces/msg/CompressedPointCloud2"
CLOUDS = (
    "sensor_msgs/msg/PointCloud2",
    "sensor_msgs/msg/LaserScan",
    COMPRESSED,
    *(f"{package}/msg/CustomMsg" for package in LIVOX),
)
TARGETS = (*CLOUDS, "nav_msgs/msg/OccupancyGrid")
ITEM_BYTES = {"data": 1, "compressed_data": 1, "ranges": 4, "points": 200}  # Livox's are Python objects


def is_grid(msg: Any) -> bool:
    return hasattr(msg, "info")


def cloud_of(msg: Any, max_points: int | None = None) -> Cloud:
    """A message that is broken, or too large, raises ValueError."""
    most = max_points or MAX_POINTS
    if is_grid(msg):
        return Cloud.of_grid(_grid(msg))
    if hasattr(msg, "ranges"):
        check_count(len(msg.ranges), most)
        return Cloud(decode_laser_scan(msg))
    if hasattr(msg, "compressed_data"):
        columns = compressed_columns(msg, most)
    elif hasattr(msg, "points"):
        check_count(len(msg.points), most)
        columns = list(np.reshape([*map(attrgetter("x", "y", "z", "offset_time"), msg.points)], (-1, 4)).T)
    else:
        columns = coordinate_views(msg, most)
        columns += time_view(msg, columns[0])
    points, times = with_times(columns, keep_origin=False)
    return Cloud(points, times=times)


def check_message(msg: Any, max_points: int | None = None) -> None:
    """Raises the same, without the work on a plain cloud or a grid."""
    if is_grid(msg):
        _grid(msg)
    elif hasattr(msg, "data"):
        coordinate_views(msg, max_points)
    elif hasattr(msg, "points"):
        check_count(len(msg.points), max_points or MAX_POINTS)
    else:
        cloud_of(msg, max_points)


def size_of(msg: Any) -> int:
    """About, in bytes."""
    return next(size * len(getattr(msg, name)) for name, size in ITEM_BYTES.items() if hasattr(msg, name))


def _grid(msg: Any) -> Grid:
    info, cells = msg.info, np.asarray(msg.data, np.int8)
    if cells.size != int(info.width) * int(info.height):
        raise ValueError(f"the grid has {cells.size} cells, but is {info.width} wide and {info.height} high")
    at, q = info.origin.position, info.origin.orientation
    is_unset = not any((q.x, q.y, q.z, q.w))  # as ROS 1 left it
    origin = make_pose(np.eye(3), [at.x, at.y, at.z]) if is_unset else pose_of(info.origin)
    return Grid(cells.reshape(info.height, info.width), float(info.resolution), origin)
