"""Plays a bag into the node, on the bag's clock.

ros2 launch pmc_registration bag_replay.launch.py bag:=drive source:=/points target:=/points
"""

from launch import LaunchDescription
from pmc_registration.ros.launching import node_launch


def generate_launch_description() -> LaunchDescription:
    return node_launch(bag=None)
