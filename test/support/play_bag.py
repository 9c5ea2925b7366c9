"""Plays a bag's clouds with their clock, with the options of `ros2 bag play` that the launch files use."""

import argparse
import array
import contextlib
import itertools
import time

import rclpy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import PointCloud2, PointField

from pmc_registration.io.bags import CLOUDS, Bag

LONGEST_PLAY = 120.0


def cloud(stored):
    message = PointCloud2(data=array.array("B", bytes(stored.data)), is_bigendian=bool(stored.is_bigendian))
    message.header.frame_id = stored.header.frame_id
    message.header.stamp.sec, message.header.stamp.nanosec = (
        stored.header.stamp.sec,
        stored.header.stamp.nanosec,
    )
    for name in ("height", "width", "point_step", "row_step"):
        setattr(message, name, getattr(stored, name))
    message.fields = [
        PointField(name=f.name, offset=f.offset, datatype=f.datatype, count=f.count) for f in stored.fields
    ]
    return message


def play(options):
    node, end = rclpy.create_node("player"), time.monotonic() + LONGEST_PLAY
    clock = node.create_publisher(Clock, "/clock", 10)
    with Bag(options.bag) as bag:
        topics = {name: node.create_publisher(PointCloud2, name, 10) for name in bag.names(CLOUDS[:1])}
        for _ in itertools.count() if options.loop else [0]:
            time.sleep(options.delay)
            last = None
            for message in bag.messages(topics):
                if time.monotonic() > end:
                    return
                time.sleep(0 if last is None else (message.time - last) / options.rate)
                last = message.time
                if options.clock:
                    clock.publish(Clock(clock=Time(nanoseconds=message.nanoseconds).to_msg()))
                topics[message.topic.name].publish(cloud(message.content))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("bag")
    parser.add_argument("--clock", action="store_true")
    parser.add_argument("--loop", action="store_true")
    parser.add_argument("--rate", type=float, default=1.0)
    parser.add_argument("--delay", type=float, default=0.0)
    rclpy.init(signal_handler_options=rclpy.signals.SignalHandlerOptions.NO)
    with contextlib.suppress(KeyboardInterrupt):
        play(parser.parse_args(rclpy.utilities.remove_ros_args()[1:]))
