"""Stands in for Nav2's localization_launch.py: map_server, our node as amcl, and their lifecycle manager.

ros2 launch pmc_registration localization.launch.py map:=site.yaml params_file:=nav2_params.yaml
"""

from launch import LaunchDescription
from pmc_registration.ros.localization.launching import localization_launch


def generate_launch_description() -> LaunchDescription:
    return localization_launch()
