"""Results as a new ROS 2 bag, under the node's own topic names, to open in RViz or Foxglove."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Final

import numpy as np
from rosbags.rosbag2 import StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from ...geometry.poses import Array, quaternion_from_rotation, transform_points
from ...streams.markers import Shape, shapes_of
from ..atomic import replacing
from .replay import BagCloud, Outcome

PREFIX = "/pmc_registration"
ADD, DELETEALL = 0, 3  # the actions of visualization_msgs/Marker
FLOAT32 = 7  # of sensor_msgs/PointField, and all that RViz draws
METADATA_VERSION: Final = 8  # the older of the two that rosbags writes


@contextmanager
def result_bag(path: Path) -> Iterator["ResultWriter"]:
    """A bag folder with MCAP storage or, for a name that ends in .mcap, that file alone."""
    with replacing(path) as draft:
        bare = path.suffix.lower() == ".mcap"
        folder = draft.with_suffix("") if bare else draft
        with Writer(folder, version=METADATA_VERSION, storage_plugin=StoragePlugin.MCAP) as writer:
            yield ResultWriter(writer)
        if bare:
            next(folder.glob("*.mcap")).rename(draft)


class ResultWriter:
    def __init__(self, writer: Writer) -> None:
        self._writer, self._store = writer, get_typestore(Stores.ROS2_HUMBLE)
        kinds = {"/tf": "tf2_msgs/msg/TFMessage", f"{PREFIX}/inliers": "visualization_msgs/msg/MarkerArray"}
        kinds |= dict.fromkeys((f"{PREFIX}/aligned", f"{PREFIX}/target"), "sensor_msgs/msg/PointCloud2")
        self._topics = {n: writer.add_connection(n, kind, typestore=self._store) for n, kind in kinds.items()}
        self._last_target: BagCloud | None = None
        self._last_transform: tuple[str, float] | None = None
        self._time = 0

    def add(self, outcome: Outcome) -> None:
        """A cloud without a frame goes by "source" or "target"."""
        source, target, result = outcome.source, outcome.target, outcome.result
        assert source.message is not None
        self._time = max(self._time, source.message.nanoseconds)
        written = source.message.content.header.stamp
        stamp = self._make("builtin_interfaces/Time", written.sec, written.nanosec)
        header = self._make("std_msgs/Header", stamp, target.frame or "target")
        if target is not self._last_target:
            self._last_target = target
            self._write(f"{PREFIX}/target", self._cloud(header, target.decoded().points))
        child = f"{source.frame or 'source'}_registered"
        if result.accepted and self._last_transform != (child, source.stamp):
            self._last_transform = child, source.stamp
            self._write("/tf", self._transforms(header, child, result.transform))
            aligned = transform_points(result.transform, source.decoded().points)
            self._write(f"{PREFIX}/aligned", self._cloud(header, aligned))
        clear = self._marker(header, Shape("", 0, 0.0, (0.0, 0.0, 0.0, 0.0), np.empty((0, 3))), DELETEALL)
        markers = [clear, *(self._marker(header, shape, ADD) for shape in shapes_of(result))]
        self._write(f"{PREFIX}/inliers", self._make("visualization_msgs/MarkerArray", markers))

    def _write(self, topic: str, message: Any) -> None:
        connection = self._topics[topic]
        self._writer.write(connection, self._time, self._store.serialize_cdr(message, connection.msgtype))

    def _make(self, kind: str, *values: Any, **fields: Any) -> Any:
        return self._store.types[kind.replace("/", "/msg/")](*values, **fields)

    def _transforms(self, header: Any, child: str, pose: Array) -> Any:
        translation = self._make("geometry_msgs/Vector3", *pose[:3, 3])
        rotation = self._make("geometry_msgs/Quaternion", *quaternion_from_rotation(pose))
        transform = self._make("geometry_msgs/Transform", translation, rotation)
        stamped = self._make("geometry_msgs/TransformStamped", header, child, transform)
        return self._make("tf2_msgs/TFMessage", [stamped])

    def _cloud(self, header: Any, points: Array) -> Any:
        with np.errstate(over="ignore"):
            data = np.ascontiguousarray(points, "<f4").view(np.uint8).ravel()
        return self._make(
            "sensor_msgs/PointCloud2",
            header=header,
            height=1,
            width=len(points),
            fields=[self._make("sensor_msgs/PointField", "xyz"[k], 4 * k, FLOAT32, 1) for k in range(3)],
            is_bigendian=False,
            point_step=12,
            row_step=len(data),
            data=data,
            is_dense=True,
        )

    def _marker(self, header: Any, shape: Shape, action: int) -> Any:
        position = self._make("geometry_msgs/Point", *shape.position)
        level, no_bytes = self._make("geometry_msgs/Quaternion", 0, 0, 0, 1), np.empty(0, np.uint8)
        return self._make(
            "visualization_msgs/Marker",
            header=header,
            ns=shape.namespace,
            id=0,
            type=shape.type,
            action=action,
            pose=self._make("geometry_msgs/Pose", position, level),
            scale=self._make("geometry_msgs/Vector3", *[shape.size] * 3),
            color=self._make("std_msgs/ColorRGBA", *shape.color),
            lifetime=self._make("builtin_interfaces/Duration", 0, 0),
            frame_locked=False,
            points=[self._make("geometry_msgs/Point", *point) for point in shape.points.tolist()],
            colors=[],
            texture_resource="",
            texture=self._make("sensor_msgs/CompressedImage", header, "", no_bytes),
            uv_coordinates=[],
            text=shape.text,
            mesh_resource="",
            mesh_file=self._make("visualization_msgs/MeshFile", "", no_bytes),
            mesh_use_embedded_materials=False,
        )
