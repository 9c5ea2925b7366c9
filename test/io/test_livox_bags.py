"""Livox's CustomMsg, whose definition comes with the bag."""

import numpy as np
import pytest
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from support.bag_files import cloud_message

from pmc_registration.io.bags import CLOUDS, Bag
from pmc_registration.streams.clouds import cloud_of

POINT = "uint32 offset_time,float32 x,float32 y,float32 z,uint8 reflectivity,uint8 tag,uint8 line"
CLOUD = "Header header,uint64 timebase,uint32 point_num,uint8 lidar_id,uint8[3] rsvd,CustomPoint[] points"


@pytest.mark.parametrize("package", ["livox_ros_driver", "livox_ros_driver2"])
def test_points_and_their_times_are_read_from_ros_1_and_2(tmp_path, package):
    is_old = package == "livox_ros_driver"
    store = get_typestore(Stores.ROS1_NOETIC if is_old else Stores.ROS2_HUMBLE)
    point, kind = f"{package}/msg/CustomPoint", f"{package}/msg/CustomMsg"
    for name, text in ((point, POINT), (kind, CLOUD)):
        store.register(get_types_from_msg(text.replace(",", "\n"), name))
    rows = [(0, 1, 2, 3), (5000, 0, 0, 0), (10_000, -4, 5.5, 6)]
    points = [store.types[point](*row, 20, 0, 1) for row in rows]
    header = cloud_message(store, np.eye(3), 5.0, "livox").header
    message = store.types[kind](header, 0, 3, 0, np.zeros(3, np.uint8), points)
    path = tmp_path / ("a.bag" if is_old else "a")
    with rosbag1.Writer(path) if is_old else rosbag2.Writer(path, version=8) as writer:
        content = (store.serialize_ros1 if is_old else store.serialize_cdr)(message, kind)
        writer.write(writer.add_connection("/lidar", kind, typestore=store), 1, content)
    with Bag(path) as bag:
        (found,) = (cloud_of(one.content) for one in bag.messages([bag.choose(CLOUDS, None, "--source")]))
    assert found.points.tolist() == [[1, 2, 3], [-4, 5.5, 6]] and found.times.tolist() == [0, 10_000]
