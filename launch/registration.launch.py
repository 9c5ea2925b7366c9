"""Two sensors, or one sensor against its own last scan.

ros2 launch pmc_registration registration.launch.py source:=/front/points target:=/rear/points
"""

from launch import LaunchDescription
from pmc_registration.ros.launching import node_launch


def generate_launch_description() -> LaunchDescription:
    return node_launch()
