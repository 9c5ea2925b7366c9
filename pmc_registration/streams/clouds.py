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
from .laser_scan import laser_cloud
from .messages import pose_of
from .pointcloud2 import coordinate_views, extra_views
from .records import MAX_POINTS, check_count, cloud_of_columns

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
        return Cloud.of_grid(grid_in(msg))
    if hasattr(msg, "ranges"):
        check_count(len(msg.ranges), most)
        return laser_cloud(msg)
    if hasattr(msg, "compressed_data"):
        axes, extras = compressed_columns(msg, most)
    elif hasattr(msg, "points"):
        check_count(len(msg.points), most)
        fields = attrgetter("x", "y", "z", "offset_time", "reflectivity")
        *axes, times, intensity = np.reshape([*map(fields, msg.points)], (-1, 5)).T
        extras = {"times": times, "intensity": intensity}
    else:
        axes = coordinate_views(msg, most)
        extras = extra_views(msg, axes[0])
    return cloud_of_columns(axes, extras, keep_origin=False)


def check_message(msg: Any, max_points: int | None = None) -> None:
    """Raises the same, without the work on a plain cloud or a grid."""
    if is_grid(msg):
        grid_in(msg)
    elif hasattr(msg, "data"):
        coordinate_views(msg, max_points)
    elif hasattr(msg, "points"):
        check_count(len(msg.points), max_points or MAX_POINTS)
    else:
        cloud_of(msg, max_points)


def size_of(msg: Any) -> int:
    """About, in bytes."""
    return next(size * len(getattr(msg, name)) for name, size in ITEM_BYTES.items() if hasattr(msg, name))


def grid_in(msg: Any) -> Grid:
    info, cells = msg.info, np.asarray(msg.data, np.int8)
    if cells.size != int(info.width) * int(info.height):
        raise ValueError(f"the grid has {cells.size} cells, but is {info.width} wide and {info.height} high")
    at, q = info.origin.position, info.origin.orientation
    is_unset = not any((q.x, q.y, q.z, q.w))  # as ROS 1 left it
    origin = make_pose(np.eye(3), [at.x, at.y, at.z]) if is_unset else pose_of(info.origin)
    return Grid(cells.reshape(info.height, info.width), float(info.resolution), origin)
