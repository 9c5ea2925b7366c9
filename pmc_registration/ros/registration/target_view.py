"""The target for RViz, as a plain cloud. A display on a laser's or a grid's topic would add a type to it."""

from collections.abc import Callable
from functools import partial

from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ...geometry.poses import Array
from ..common.clouds import ReceivedCloud
from ..common.publishing import Pictures, publisher
from ..common.qos import latched
from ..common.spin import every
from ..common.worker import Worker

PERIOD = 0.2  # seconds between two pictures, at least


class TargetView:
    def __init__(self, node: Node, pictures: Pictures, complain: Callable[[str], None]) -> None:
        self.newest: ReceivedCloud | None = None
        self._shown: ReceivedCloud | None = None
        self._node, self._pictures = node, pictures
        self._output = publisher(node, PointCloud2, "~/target", latched())
        self._worker = Worker(lambda text: complain(f"the target cannot be shown: {text}"))
        every(node, PERIOD, self._look)

    def show_map(self, points: Array, header: Header) -> None:
        picture = self._pictures.of_map(points, header)
        self._node.create_publisher(PointCloud2, "~/map", latched()).publish(picture)

    def _look(self) -> None:
        if (target := self.newest) and target is not self._shown and self._output.get_subscription_count():
            self._shown = target
            self._worker.submit(partial(self._show, target))

    def _show(self, target: ReceivedCloud) -> None:
        self._output.publish(self._pictures.of_map(target.decoded().points, target.header))
