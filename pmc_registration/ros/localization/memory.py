"""The last pose, kept across a restart."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from rclpy.node import Node

from ...config.localization import AmclSettings
from ...geometry.poses import Array
from ...io.saved_pose import read_pose, write_pose
from ...streams.messages import frame_name
from ..common.spin import every


class Memory:
    """Keeps the last pose in a file."""

    def __init__(self, node: Node, settings: AmclSettings, complain: Callable[[str], None]) -> None:
        self.pose: Array | None = None
        self._saved: Array | None = None
        self._node, self._frame, self._complain = node, settings.global_frame_id, complain
        self._path = (
            Path(settings.saved_pose_filepath).expanduser() if settings.saved_pose_filepath else _usual(node)
        )
        self._saves = settings.save_pose_rate > 0
        try:
            if self._path.exists():
                pose, frame = read_pose(self._path)
                is_wanted = settings.initialize_at_saved_pose and frame_name(frame) in ("", self._frame)
                self.pose = self._saved = pose if is_wanted else None
        except (OSError, ValueError) as error:
            self._saves = False
            node.get_logger().warning(f"no pose is loaded or saved: {error}")
        if self._saves:
            every(node, 1 / settings.save_pose_rate, self.save)

    def save(self) -> None:
        """A pose that was withdrawn is removed."""
        if not self._saves or self.pose is self._saved:
            return
        try:
            if self.pose is None:
                self._path.unlink(missing_ok=True)
            else:
                write_pose(self._path, self.pose, self._frame, self._node.get_clock().now().nanoseconds / 1e9)
            self._saved = self.pose
        except OSError as error:
            self._complain(f"the pose cannot be saved: {error}; set saved_pose_filepath")


def _usual(node: Node) -> Path:
    """Robots and simulations that share a machine differ in their node's name, domain or working folder."""
    own = "\n".join([node.get_fully_qualified_name(), os.environ.get("ROS_DOMAIN_ID", "0"), os.getcwd()])
    name = f"pose_{hashlib.sha256(os.fsencode(own)).hexdigest()[:12]}.yaml"
    return Path(os.environ.get("ROS_HOME") or "~/.ros", "pmc_registration", name).expanduser()
