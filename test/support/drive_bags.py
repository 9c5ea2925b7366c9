"""A drive as a ROS 2 bag."""

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

from pmc_registration.geometry.poses import invert, quaternion_from_rotation
from support.bag_files import cloud_message
from support.loops import BACKWARDS, roundabout


def write_drive(
    path, count, odometry="/odom", mounted=True, drive=None, has_imu=False, more=None, change=list
):
    """A bag of a robot whose LiDAR faces backwards. `odometry` is a topic, /tf or None.

    `more` are the scans of other sensors, by topic. `change` may alter the list of (topic, message).
    """
    store, drive = get_typestore(Stores.ROS2_HUMBLE), drive or roundabout()

    def make(name, *fields):
        return store.types[name.replace("/", "/msg/")](*fields)

    def parts(pose, kind):
        return make(kind, *pose[:3, 3]), make("geometry_msgs/Quaternion", *quaternion_from_rotation(pose))

    def transforms(stamp, parent, child, pose):
        transform = make("geometry_msgs/Transform", *parts(pose, "geometry_msgs/Vector3"))
        header = make("std_msgs/Header", stamp, parent)
        return make("tf2_msgs/TFMessage", [make("geometry_msgs/TransformStamped", header, child, transform)])

    zero = make("geometry_msgs/Vector3", 0.0, 0.0, 0.0)
    still = make("geometry_msgs/TwistWithCovariance", make("geometry_msgs/Twist", zero, zero), np.zeros(36))
    messages = []
    for scan, stamp, pose in zip(
        drive.scans[:count], drive.stamps, drive.odometry @ invert(BACKWARDS), strict=False
    ):
        messages.append(("/points", cloud_message(store, scan, stamp, "lidar")))
        at = messages[-1][1].header.stamp
        for topic, scans in (more or {}).items():
            messages.append(
                (topic, cloud_message(store, scans[list(drive.stamps).index(stamp)], stamp, topic[1:]))
            )
        base = make("geometry_msgs/Pose", *parts(pose, "geometry_msgs/Point"))
        base = make("geometry_msgs/PoseWithCovariance", base, np.zeros(36))
        if odometry == "/tf":
            messages.append(("/tf", transforms(at, "odom", "base_link", pose)))
        elif odometry:
            header = make("std_msgs/Header", at, "odom")
            messages.append((odometry, make("nav_msgs/Odometry", header, "base_link", base, still)))
    for stamp, pose in zip(drive.stamps[: count * has_imu], drive.truth @ invert(BACKWARDS), strict=False):
        header = make(
            "std_msgs/Header",
            make("builtin_interfaces/Time", *divmod(round(stamp * 1e9), 10**9)),
            "base_link",
        )
        unknown, felt = (
            make("geometry_msgs/Quaternion", 0, 0, 0, 0),
            make("geometry_msgs/Vector3", *9.8 * pose[2, :3]),
        )
        messages.append(
            (
                "/imu",
                make("sensor_msgs/Imu", header, unknown, -np.ones(9), zero, np.zeros(9), felt, np.zeros(9)),
            )
        )
    messages += [("/tf_static", transforms(at, "base_link", "lidar", BACKWARDS))] * mounted
    messages = change(messages)
    with Writer(path, version=8) as bag:
        kinds = {topic: message.__msgtype__ for topic, message in messages}
        topics = {topic: bag.add_connection(topic, kind, typestore=store) for topic, kind in kinds.items()}
        for time, (topic, message) in enumerate(messages):
            bag.write(topics[topic], time, store.serialize_cdr(message, kinds[topic]))
