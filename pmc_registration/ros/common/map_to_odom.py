"""map -> odom, as REP-105 has it."""

from collections.abc import Callable

from rclpy.duration import Duration
from rclpy.node import Node

from ...geometry.poses import Array
from .frames import FrameError, Frames
from .spin import every

# Seconds between repeats of map -> odom: well inside the default transform_tolerance.
BROADCAST_PERIOD = 0.05


class MapToOdom:
    """Keeps `fix`, which is T_map_odom with the two frames' names, on /tf under a running stamp."""

    def __init__(
        self, node: Node, frames: Frames, tolerance: Callable[[], float], complain: Callable[[str], None]
    ) -> None:
        self.fix: tuple[Array, str, str] | None = None
        self._node, self._frames, self._tolerance, self._complain = node, frames, tolerance, complain
        self._last_stamp = None
        every(node, BROADCAST_PERIOD, self._broadcast)

    def _broadcast(self) -> None:
        fix = self.fix
        stamp = (self._node.get_clock().now() + Duration(seconds=self._tolerance())).to_msg()
        if fix is None or stamp == self._last_stamp:
            return
        self._last_stamp = stamp
        try:
            self._frames.send(fix[0], stamp, *fix[1:])
        except FrameError as error:
            self._complain(f"map -> odom does not go on /tf: {error}")
