"""From a scan's pose in a map to the robot's: initialpose, and map -> odom as REP-105 has it."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import PoseArray
from rclpy.node import Node
from std_msgs.msg import Header

from ...config.node import OutputSettings, RelocalizationSettings
from ...geometry.covariance import covariance_between
from ...geometry.poses import invert
from ...registration import Registration
from ...streams.gravity import BASE
from ...streams.messages import frame_name
from ...tracking.results import open_poses
from ..common.conversions import pose_message
from ..common.frames import FrameError, Frames
from ..common.map_to_odom import MapToOdom
from ..common.parameters import Parameters
from ..common.publishing import publisher
from .initial_pose import BasePose, InitialPose
from .locating import Locator


class Relocalizer:
    """`retry` has the last scan registered again."""

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        frames: Frames,
        complain: Callable[[str], None],
        retry: Callable[[], None],
    ) -> None:
        self._node, self._parameters, self._frames, self._complain = node, parameters, frames, complain
        settings = parameters[RelocalizationSettings]
        self.mode, self._odom, self._retry = settings.relocalize, frame_name(settings.odom_frame), retry
        self.locator = Locator(frames, self._odom, complain)
        self.searching = False
        """Whether the next accepted pose goes out on initialpose."""
        self.state = "searching"
        """As a `Localizer`'s."""
        self.hypotheses = 0
        self._map_to_odom: MapToOdom | None = None
        self._initialpose: InitialPose | None = None
        if self.mode != "never":
            self._initialpose = InitialPose(node, frames, self._refresh)
            self._hypotheses = publisher(node, PoseArray, "~/rivals")
        if settings.publish_map_to_odom:
            self._map_to_odom = MapToOdom(
                node, frames, lambda: parameters[RelocalizationSettings].transform_tolerance, complain
            )
        self.rewind()

    @property
    def resting(self) -> bool:
        """Whether scans can go unregistered, because nobody waits for a fix."""
        return self.mode in ("once", "on_request") and not self.searching

    @property
    def _base(self) -> str:
        return frame_name(self._parameters[OutputSettings].base_frame) or BASE

    def rewind(self) -> None:
        """Starts over: after a jump back in time the last fix says nothing."""
        self._withdraw("searching")
        self.locator.reset()
        self.searching |= self.mode in ("once", "track")

    def search_again(self) -> None:
        self.locator.reset()
        self.searching, self.state = True, "searching"
        self._retry()

    def _refresh(self) -> None:
        """For a late subscriber. A fix that is being tracked stays."""
        if self.resting:
            self.search_again()
        else:
            self.searching = True
            self._retry()

    def on_the_floor(self, result: Registration, source: Header) -> Registration:
        """A 2D map has no height, so the laser gets the one at which the base stands at z = 0."""
        with suppress(FrameError):
            if result.planar:
                pose = result.transform.copy()
                pose[2, 3] = self._frames.lookup(self._base, source.frame_id, Stamp(), wait=0)[2, 3]
                return replace(result, transform=pose)
        return result

    def take(self, result: Registration, source: Header, map_frame: str) -> None:
        """If a frame is missing it says which, and the search goes on."""
        header, localizer = Header(stamp=source.stamp, frame_id=map_frame), self.locator.localizer
        if self._initialpose is not None:
            shown = list(map(pose_message, open_poses(result)))
            self.hypotheses = len(shown)
            self._hypotheses.publish(PoseArray(header=header, poses=shown))
        if localizer and localizer.state == "lost" and self.state != "lost":
            self._node.get_logger().warning("the scans no longer fit the map: the fix is withdrawn")
            self._withdraw("lost")
            self.searching = True
        if result.accepted:
            try:
                self._fix(result, source, header)
            except FrameError as error:
                self._complain(f"the scan was found in the map, but the robot's pose cannot follow: {error}")

    def _withdraw(self, state: str) -> None:
        self.state = state
        if self._map_to_odom is not None:
            self._map_to_odom.fix = None
        if self._initialpose is not None:
            self._initialpose.take(None)

    def _fix(self, result: Registration, source: Header, header: Header) -> None:
        base, searching = self._base, self.searching
        T_source_base = T_source_odom = None
        if self._initialpose is not None:
            T_source_base = self._frames.lookup(source.frame_id, base, source.stamp)
        if self._map_to_odom is not None:
            T_source_odom = self._frames.lookup(source.frame_id, self._odom, source.stamp)
            self._map_to_odom.fix = result.transform @ T_source_odom, header.frame_id, self._odom
        if self._initialpose is None or T_source_base is None:
            return
        with suppress(FrameError):
            T_source_odom = self._frames.lookup(source.frame_id, self._odom, source.stamp, wait=0)
        found = BasePose(
            header,
            result.transform @ T_source_base,
            covariance_between(np.eye(4), result.transform, T_source_base, result.covariance),
            (self._odom, base),
            None if T_source_odom is None else invert(T_source_odom) @ T_source_base,
        )
        self.searching, self.state = self.searching and not searching, "fixed"
        self._initialpose.take(found, send=searching)
        if searching:
            x, y, z = found.pose[:3, 3]
            self._node.get_logger().info(f"found {base} at ({x:.2f}, {y:.2f}, {z:.2f}) in {header.frame_id}")
