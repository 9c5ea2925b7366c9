"""From a scan's pose in a map to the robot's: initialpose, and map -> odom as REP-105 has it."""

import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from geometry_msgs.msg import PoseArray
from rclpy.node import Node
from std_msgs.msg import Header

from ...clock import Clock
from ...config.node import OutputSettings, RelocalizationSettings
from ...config.registration import RegistrationSettings
from ...geometry.covariance import covariance_between
from ...geometry.poses import IDENTITY, Array, invert
from ...mapping.maps import AnyMap, open_map
from ...registration import PreparedCloud, Registration, refusal
from ...streams.gravity import BASE
from ...streams.messages import frame_name
from ...tracking.results import open_poses
from ..common.clouds import ReceivedCloud
from ..common.conversions import pose_message
from ..common.frames import FrameError, Frames
from ..common.locating import Locating
from ..common.map_to_odom import MapToOdom
from ..common.parameters import Parameters
from ..common.publishing import publisher
from .initial_pose import BasePose, InitialPose


@dataclass(frozen=True, eq=False)
class Solved:
    result: Registration
    T_odom_source: Array | None = None
    """From before it was solved: by now TF may have forgotten that time."""
    is_new: bool = False
    """Whether the robot was found with this scan."""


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
        self._locating, self._lock = Locating(frames), threading.Lock()
        self._map: tuple[PreparedCloud, AnyMap] | None = None
        self._newest: ReceivedCloud | None = None
        self._found_in: ReceivedCloud | None = None
        self.has_odometry = False
        """Without it, single scans decide."""
        self.searching = False
        """Whether the next accepted pose goes out on initialpose."""
        self._has_pose = self._is_unconfirmed = False
        """Whether one has gone out, and whether a new map has put it in doubt."""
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
    def state(self) -> str:
        """As a `Localizer`'s."""
        state = self._locating.state if self.has_odometry else "fixed"
        return "searching" if state == "fixed" and not self._has_pose else state

    @property
    def resting(self) -> bool:
        """Whether scans can go unregistered, because nobody waits for a fix."""
        return self.mode in ("once", "on_request") and not (self.searching or self._is_unconfirmed)

    @property
    def _base(self) -> str:
        return frame_name(self._parameters[OutputSettings].base_frame) or BASE

    def rewind(self) -> None:
        """Starts over: after a jump back in time the last fix says nothing."""
        self._withdraw()
        self._locating.reset()
        self.searching |= self.mode in ("once", "track")

    def search_again(self) -> None:
        self._locating.reset()
        self.searching, self._has_pose = True, False
        self._retry()

    def notice(self, target: ReceivedCloud) -> None:
        """A new map withdraws the fix, until a scan is found in it."""
        self._newest = target
        if self.mode == "never" or not self._has_pose or self._found_in is None:
            return
        if target.repeats(self._found_in):
            self._found_in = target
        else:
            self._is_unconfirmed = True
            self._withdraw()

    def _refresh(self) -> None:
        """For a late subscriber. A fix that is being tracked stays."""
        if self.resting:
            self.search_again()
        else:
            self.searching = True
            self._retry()

    def solve(
        self,
        source: ReceivedCloud,
        target: ReceivedCloud,
        settings: RegistrationSettings,
        alone: Callable[[], Registration],
    ) -> Solved:
        """`alone` serves if there is no odometry, and the map is small enough for `register`."""
        frame, odometry = source.header.frame_id, None
        with self._lock:
            try:
                if self._frames.newest(self._odom, frame):
                    odometry = self._frames.lookup(self._odom, frame, source.header.stamp)
            except FrameError as error:
                if self.has_odometry:
                    self._complain(f"a scan is passed over, as it has no odometry: {error}")
                    return Solved(refusal("prior_mismatch", Clock()))
            if odometry is None or not self.has_odometry:
                self._locating.reset()
            self.has_odometry = odometry is not None
            if odometry is None and target.large_map is None:
                return Solved(self._on_the_floor(alone(), frame))
            pose = IDENTITY if odometry is None else odometry
            found = self._locating.locate(source, pose, self._map_of(target, settings), settings)
        return Solved(self._on_the_floor(found.result, frame), odometry, found.is_new and self.has_odometry)

    def _map_of(self, target: ReceivedCloud, settings: RegistrationSettings) -> AnyMap:
        if target.large_map is not None:
            return target.large_map
        prepared = target.prepared(settings)
        if self._map is None or self._map[0] is not prepared:
            self._map = prepared, open_map(prepared, "", Clock.starting_now(None, settings.threads))
        return self._map[1]

    def _on_the_floor(self, result: Registration, frame: str) -> Registration:
        """A 2D map has no height, so the sensor gets the one at which the base stands at z = 0."""
        with suppress(FrameError):
            if result.planar:
                pose = result.transform.copy()
                pose[2, 3] = self._frames.lookup(self._base, frame, Stamp(), wait=0)[2, 3]
                return replace(result, transform=pose)
        return result

    def take(self, solved: Solved, source: Header, target: ReceivedCloud) -> None:
        """If a frame is missing it says which, and the search goes on."""
        header = Header(stamp=source.stamp, frame_id=target.header.frame_id)
        if self._initialpose is not None:
            shown = list(map(pose_message, open_poses(solved.result)))
            self.hypotheses = len(shown)
            self._hypotheses.publish(PoseArray(header=header, poses=shown))
            if self._is_unconfirmed and self._newest and not self._newest.repeats(target):
                return
        if self._has_pose and self.state == "lost":
            self._node.get_logger().warning("the scans no longer fit the map: the fix is withdrawn")
            self._withdraw()
            self.searching = True
        if solved.result.accepted:
            try:
                self._found_in = target
                self._fix(solved, source, header)
            except FrameError as error:
                self._complain(f"the scan was found in the map, but the robot's pose cannot follow: {error}")

    def _withdraw(self) -> None:
        self._has_pose = False
        if self._map_to_odom is not None:
            self._map_to_odom.fix = None
        if self._initialpose is not None:
            self._initialpose.take(None)

    def _fix(self, solved: Solved, source: Header, header: Header) -> None:
        base, searching, result, odometry = self._base, self.searching, solved.result, solved.T_odom_source
        T_source_base = None if self._initialpose is None else self._frames.extrinsics(source, base)
        if odometry is None and self._map_to_odom is not None:
            odometry = self._frames.lookup(self._odom, source.frame_id, source.stamp)
        if odometry is not None and self._map_to_odom is not None:
            self._map_to_odom.fix = result.transform @ invert(odometry), header.frame_id, self._odom
        if self._initialpose is None or T_source_base is None:
            return
        found = BasePose(
            header,
            result.transform @ T_source_base,
            covariance_between(np.eye(4), result.transform, T_source_base, result.covariance),
            (self._odom, base),
            None if odometry is None else odometry @ T_source_base,
        )
        is_news = (solved.is_new or self._is_unconfirmed) and not self._initialpose.has_said(found)
        self.searching, self._has_pose, self._is_unconfirmed = self.searching and not searching, True, False
        self._initialpose.take(found, send=searching or is_news)
        if searching or is_news:
            x, y, z = found.pose[:3, 3]
            self._node.get_logger().info(f"found {base} at ({x:.2f}, {y:.2f}, {z:.2f}) in {header.frame_id}")
