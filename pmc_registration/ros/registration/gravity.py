"""The way down in each cloud: from an IMU or a level frame, or by a 2D laser's extrinsics."""

from collections.abc import Callable
from functools import partial

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from std_msgs.msg import Header

from ...config.node import GravitySettings, OutputSettings
from ...geometry.poses import Array
from ...geometry.spaces import Space
from ...streams.gravity import BASE, LEVEL, gravity_between
from ...streams.messages import frame_name
from ..common.frames import LOOKUP_WAIT, FrameError, Frames
from ..common.gravity import WayDown
from ..common.parameters import Parameters


class Gravity:
    def __init__(
        self, node: Node, frames: Frames, parameters: Parameters, complain: Callable[[str], None]
    ) -> None:
        self._frames, self._settings, self._complain = frames, parameters, complain
        self._tf_wait = LOOKUP_WAIT
        self._down = WayDown(node, frames, parameters[GravitySettings])

    def between(self, source: Header, target: Header, stands: bool, space: Space) -> Array | None:
        """(2, 3), or None. A target that `stands` is a map, and has z up unless TF knows better."""
        if self._down.has_source:
            try:
                down_in_target = self._down_in_map if stands else self._down.in_cloud
                return np.array([self._down.in_cloud(source), down_in_target(target)])
            except FrameError as error:
                self._complain(f"a pair is registered without gravity: {error}")
        if not space.is_planar:
            return None
        self._frames.listen()
        wait, self._tf_wait = self._tf_wait, 0.0  # only the first waits for TF, which may have no base at all
        lookup = partial(self._frames.lookup, stamp=Stamp(), wait=wait)
        base = frame_name(self._settings[OutputSettings].base_frame) or BASE
        return gravity_between((source.frame_id, target.frame_id), base, lookup)

    def _down_in_map(self, header: Header) -> Array:
        """A keyframe is in a frame of the robot, and needs the way down of its time."""
        return self._down.in_cloud(header, 0.0) if self._frames.has_parent(header.frame_id) else LEVEL
