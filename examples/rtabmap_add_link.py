#!/usr/bin/env python3
"""Hands the loops of loop_closure_node to RTAB-Map, through its add_link service.

python3 rtabmap_add_link.py --ros-args -r odom:=/odom -r info:=/rtabmap/info -r
add_link:=/rtabmap/rtabmap/add_link

RTAB-Map makes its nodes at other times than ours, about once a second. Each end of a loop therefore moves
to the nearest node, by way of the odometry. Both programs must follow the same odometry topic.
"""

import contextlib
from collections import deque

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from pmc_registration_interfaces.msg import Loop
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rtabmap_msgs.msg import Info, Link
from rtabmap_msgs.srv import AddLink

from pmc_registration import gtsam_covariance
from pmc_registration.io.messages import pose_of, stamp_of
from pmc_registration.io.transform_tree import TransformTree
from pmc_registration.registration.covariance import covariance_between
from pmc_registration.ros.conversions import transform_message

USER_CLOSURE = 4  # rtabmap::Link::kUserClosure
# Seconds between a loop's end and its node, beyond which the odometry in between would spoil the loop.
FARTHEST_NODE = 3.0


class AddLinks(Node):
    def __init__(self) -> None:
        super().__init__("pmc_rtabmap_add_link")
        self.odometry = TransformTree(history=None)
        self.nodes: dict[int, float] = {}
        self.waiting: deque[Loop] = deque(maxlen=1000)
        any_publisher = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
        self.create_subscription(Odometry, "odom", self.take_odometry, any_publisher)
        self.create_subscription(Info, "info", self.take_info, 100)
        self.create_subscription(Loop, "pmc_loop_closure/loops", lambda loop: self.waiting.append(loop), 100)
        self.add_link = self.create_client(AddLink, "add_link")
        self.create_timer(0.2, self.send)

    def take_odometry(self, odometry: Odometry) -> None:
        with contextlib.suppress(ValueError):  # RTAB-Map's own odometry sends a null pose while it is lost
            self.odometry.add("odom", "base", pose_of(odometry), stamp_of(odometry))

    def take_info(self, info: Info) -> None:
        # A node that RTAB-Map drops at once, because the robot stood still, is not in its working memory.
        if info.ref_id in info.wm_state or not info.wm_state:
            self.nodes[info.ref_id] = stamp_of(info)

    def send(self) -> None:
        while self.waiting and self.nodes and self.add_link.service_is_ready():
            loop = self.waiting.popleft()
            try:
                link = self.link(loop)
            except LookupError as error:
                self.get_logger().warning(f"left out the loop {loop.source_id} -> {loop.target_id}: {error}")
                continue
            self.add_link.call_async(AddLink.Request(link=link))
            self.get_logger().info(
                f"sent a link from node {link.from_id} to {link.to_id}; RTAB-Map's log says if it is refused"
            )

    def link(self, loop: Loop) -> Link:
        if not loop.same_session:
            raise LookupError("its target is from an earlier run")
        earlier, T_earlier_target = self.nearest_node(loop.target_header)
        later, T_later_source = self.nearest_node(loop.source_header)
        measured, T_source_later = pose_of(loop), np.linalg.inv(T_later_source)
        transform = T_earlier_target @ measured @ T_source_later
        covariance = np.reshape(loop.pose.covariance, (6, 6))
        covariance = covariance_between(T_earlier_target, measured, T_source_later, covariance)
        # RTAB-Map's optimisers take the error in the later node's axes, as GTSAM does, but translation first.
        information = np.linalg.inv(np.roll(gtsam_covariance(transform, covariance), 3, axis=(0, 1)))
        return Link(
            from_id=earlier,
            to_id=later,
            type=USER_CLOSURE,
            transform=transform_message(transform, loop.source_header.stamp, "", "").transform,
            information=information.ravel(),
        )

    def nearest_node(self, header) -> tuple[int, np.ndarray]:
        """The node's id, and the base at the header's stamp in the node's frame."""
        stamp = header.stamp.sec + header.stamp.nanosec / 1e9
        node = min(self.nodes, key=lambda node: abs(self.nodes[node] - stamp))
        if abs(self.nodes[node] - stamp) > FARTHEST_NODE:
            raise LookupError(f"RTAB-Map has no node within {FARTHEST_NODE} s of {stamp:.3f}")
        at_node, at_stamp = (self.odometry.lookup("odom", "base", time) for time in (self.nodes[node], stamp))
        return node, np.linalg.inv(at_node) @ at_stamp


if __name__ == "__main__":
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(AddLinks())
    rclpy.try_shutdown()
