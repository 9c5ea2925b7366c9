"""Finds the robot in a map, from a file or a latched topic, and publishes its pose on initialpose.

ros2 launch pmc_registration relocalization.launch.py source:=/points map_file:=site.pcd
ros2 launch pmc_registration relocalization.launch.py source:=/scan target:=/map
"""

from launch import LaunchDescription
from pmc_registration.ros.launching import node_launch


def generate_launch_description() -> LaunchDescription:
    return node_launch(pairing="latest", relocalize="once")
