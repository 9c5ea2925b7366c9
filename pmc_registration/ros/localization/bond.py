"""The heartbeat by which Nav2's lifecycle manager knows that the node lives."""

import uuid

from rclpy.node import Node
from std_msgs.msg import Header

from ..common.spin import every

try:
    from bond.msg import Status
except ImportError:
    Status = None

TIMEOUT = 4.0  # s, as the manager's


class Bond:
    """It beats on the executor's thread, which no search holds up."""

    def __init__(self, node: Node, period: float) -> None:
        self._node, self._period, self._instance = node, period, ""
        if period > 0 and Status is None:
            node.get_logger().warning("bond is not installed: give the lifecycle manager bond_timeout 0.0")
        elif period > 0:
            self._output = node.create_publisher(Status, "bond", 5)
            every(node, period, lambda: self._beat(True))

    def form(self) -> None:
        self._instance = str(uuid.uuid4()) if self._period > 0 and Status else ""
        self._beat(True)

    def end(self) -> None:
        self._beat(False)
        self._instance = ""

    def _beat(self, is_active: bool) -> None:
        if self._instance:
            header = Header(stamp=self._node.get_clock().now().to_msg())
            status = Status(
                header=header, id=self._node.get_name(), instance_id=self._instance, active=is_active
            )
            status.heartbeat_timeout, status.heartbeat_period = TIMEOUT, self._period
            self._output.publish(status)
