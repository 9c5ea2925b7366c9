"""Loop closure for a stream of scans and odometry.

ros2 launch pmc_registration loop_closure.launch.py cloud:=/points odom:=/odom
"""

from launch import LaunchDescription
from pmc_registration.config.loop_closure import LOOP_NODE_GROUPS
from pmc_registration.ros.launching import NodeSpec, node_launch

TOPICS = {"cloud": "The topic of the scans.", "odom": "The topic of the odometry."}


def generate_launch_description() -> LaunchDescription:
    return node_launch(
        NodeSpec("pmc_loop_closure", "loop_closure_node", TOPICS, LOOP_NODE_GROUPS, "loop_closure")
    )
