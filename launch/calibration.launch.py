"""Calibrates the extrinsics between LiDARs or 2D lasers, and logs them ready to paste.

ros2 launch pmc_registration calibration.launch.py source:=/rear/points target:=/front/points
"""

from launch import LaunchDescription
from pmc_registration.ros.launching import node_launch


def generate_launch_description() -> LaunchDescription:
    return node_launch(pairing="stamp", calibrate="true")
