"""Bags of every kind, written by the rosbags library."""

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_typestore

CLOUD = "sensor_msgs/msg/PointCloud2"
KINDS = ("mcap", "sqlite3", "ros1")


def cloud_message(store, points, stamp, frame):
    types = store.types
    time = types["builtin_interfaces/msg/Time"](*divmod(round(stamp * 1e9), 10**9))
    make_header = types["std_msgs/msg/Header"]
    header = make_header(0, time, frame) if "seq" in make_header.__annotations__ else make_header(time, frame)
    names = ["x", "y", "z", "intensity"][: np.shape(points)[1]]
    fields = [types["sensor_msgs/msg/PointField"](name, 4 * at, 7, 1) for at, name in enumerate(names)]
    data = np.ascontiguousarray(points, "<f4").view(np.uint8).ravel()
    return types[CLOUD](header, 1, len(points), fields, False, 4 * len(names), len(data), data, True)


def write_bag(folder, kind, clouds, compression=None, change=None):
    """`clouds` are (topic, stamp, points), recorded at their stamps. `change` may alter each message."""
    if kind == "ros1":
        path, store = folder / "recording.bag", get_typestore(Stores.ROS1_NOETIC)
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = 30_000
        if compression:
            writer.set_compression(rosbag1.Writer.CompressionFormat[compression])
    else:
        path, store = folder / "recording", get_typestore(Stores.ROS2_HUMBLE)
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[kind.upper()])
        serialize = store.serialize_cdr
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    with writer:
        topics = dict.fromkeys(topic for topic, _, _ in clouds)
        connections = {topic: writer.add_connection(topic, CLOUD, typestore=store) for topic in topics}
        for topic, stamp, points in clouds:
            message = cloud_message(store, points, stamp, topic.strip("/") + "_link")
            if change:
                change(message)
            writer.write(connections[topic], round(stamp * 1e9), serialize(message, CLOUD))
    return path


def storage_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.name != "metadata.yaml")
