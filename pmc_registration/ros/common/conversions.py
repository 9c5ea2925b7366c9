"""Arrays as messages. Every number goes in as a plain float: fields misread other types in silence."""

import array

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import (
    Point,
    Pose,
    PoseWithCovariance,
    Quaternion,
    Transform,
    TransformStamped,
    Vector3,
)
from nav_msgs.msg import MapMetaData, OccupancyGrid
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from ...geometry.grids import Grid
from ...geometry.poses import Array, quaternion_from_rotation

try:
    from sensor_msgs_py.point_cloud2 import create_cloud
except ImportError:  # every ROS installation has it, but no wheel does
    create_cloud = None

# Metres from the origin up to which float32, all that RViz draws, keeps a point to within a centimetre.
FLOAT32_LIMIT = 1e5


def stamp_message(time: float) -> Time:
    whole, nanoseconds = divmod(round(time % 1 * 1e9), 10**9)
    return Time(sec=int(time // 1) + whole, nanosec=nanoseconds)


def point_messages(points: np.ndarray) -> list[Point]:
    return [Point(x=x, y=y, z=z) for x, y, z in np.asarray(points, dtype=np.float64).reshape(-1, 3).tolist()]


def pose_message(pose: Array) -> Pose:
    x, y, z, w = quaternion_from_rotation(pose).tolist()
    return Pose(position=point_messages(pose[:3, 3])[0], orientation=Quaternion(x=x, y=y, z=z, w=w))


def pose_with_covariance(pose: Array, covariance: Array) -> PoseWithCovariance:
    return PoseWithCovariance(pose=pose_message(pose), covariance=np.array(covariance, float).ravel())


def transform_message(pose: Array, stamp: Time, parent: str, child: str) -> TransformStamped:
    message = pose_message(pose)
    translation = Vector3(x=message.position.x, y=message.position.y, z=message.position.z)
    return TransformStamped(
        header=Header(stamp=stamp, frame_id=parent),
        child_frame_id=child,
        transform=Transform(translation=translation, rotation=message.orientation),
    )


def grid_message(grid: Grid, header: Header) -> OccupancyGrid:
    height, width = grid.cells.shape
    origin, data = pose_message(grid.origin), array.array("b", grid.cells.astype(np.int8).tobytes())
    info = MapMetaData(
        map_load_time=header.stamp, resolution=grid.resolution, width=width, height=height, origin=origin
    )
    return OccupancyGrid(header=header, info=info, data=data)


def cloud_message(points: np.ndarray, header: Header) -> PointCloud2:
    """x, y and z as float32, or as float64 for a cloud too far from its origin for that."""
    far = np.abs(points[:, :3]).max(initial=0) > FLOAT32_LIMIT
    packed = np.ascontiguousarray(points[:, :3], dtype="<f8" if far else "<f4")
    datatype, size = PointField.FLOAT64 if far else PointField.FLOAT32, packed.itemsize
    fields = [PointField(name="xyz"[k], offset=k * size, datatype=datatype, count=1) for k in range(3)]
    if create_cloud is not None and len(packed):
        return create_cloud(header, fields, packed)
    return PointCloud2(
        header=header,
        height=1,
        width=len(packed),
        fields=fields,
        point_step=3 * size,
        row_step=packed.nbytes,
        data=array.array("B", packed.tobytes()),  # other types are checked byte by byte on older releases
    )
