"""One serialised ROS 2 PointCloud2, as a raw subscription or a bag holds it."""

from pathlib import Path

from ...geometry.cloud import Cloud
from ...geometry.points import finite_points
from ...streams.pointcloud2 import coordinate_views
from ..inputs import library_errors


def read(path: Path) -> Cloud:
    from rosbags.typesys import Stores, get_typestore

    with library_errors("it is truncated, or is not a serialised PointCloud2"):
        types = get_typestore(Stores.ROS2_HUMBLE)
        message = types.deserialize_cdr(path.read_bytes(), "sensor_msgs/msg/PointCloud2")
    return Cloud(finite_points(coordinate_views(message)))
