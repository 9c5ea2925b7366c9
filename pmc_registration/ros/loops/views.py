"""For users with no back end: the path, markers, the map, its grid and map -> odom, made only on demand."""

import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from ...config.loop_closure import LoopNodeSettings
from ...geometry.poses import Array, invert
from ...loop_closure import Loop
from ...loop_closure.mapper import Mapper
from ...mapping.drawing import Drawing
from ...odometry.extrinsics import Extrinsics
from ...streams.markers import BLUE, GREEN, LINE_LIST, RED, SPHERE_LIST, Shape
from ...streams.messages import frame_name
from ..common.conversions import grid_message, pose_message, stamp_message
from ..common.frames import Frames
from ..common.map_to_odom import MapToOdom
from ..common.publishing import Pictures, marker_array, publisher
from ..common.qos import latched
from ..common.spin import every
from ..common.worker import Worker

# Seconds between looks at whether a view is wanted and out of date.
PERIOD = 0.2
# A view rests this many times as long as it took to make, so that its share of the time stays flat.
REST = 9.0
# Metres
KEYFRAME_SIZE, LOOP_WIDTH = 0.4, 0.15


class LoopViews:
    def __init__(
        self,
        node: Node,
        closer: Mapper,
        lock: threading.Lock,
        extrinsics: Extrinsics,
        frames: Frames,
        settings: LoopNodeSettings,
        complain: Callable[[str], None],
    ) -> None:
        self._node, self._closer, self._lock = node, closer, lock
        self._extrinsics, self._complain = extrinsics, complain
        self._map_frame, self._odom_frame = frame_name(settings.map_frame), ""
        if not self._map_frame:
            raise ValueError("map_frame is empty")
        self._session = 0
        self._views: dict[str, tuple[Callable[[], int], Callable[[], None]]] = {}
        """By name: whether it is wanted, and how to make and send it."""
        if settings.publish_map_to_odom:
            self._to_odom = MapToOdom(node, frames, lambda: settings.transform_tolerance, complain)
            self._views["map -> odom"] = (lambda: True), self._correct
        self._frames, self._picture = frames, Pictures(frames)
        quick = {"~/path": (Path, self._path), "~/markers": (MarkerArray, self._markers)}
        slow = {"~/map": (PointCloud2, self._map), "~/grid": (OccupancyGrid, self._grid)}
        for topic, (kind, make) in (quick | slow).items():
            output = publisher(node, kind, topic, latched())
            self._views[topic] = output.get_subscription_count, partial(self._send, output, make)
        self._stale = set(self._views) if len(closer) else set()
        self._costs, self._rests_until = dict.fromkeys(self._views, 0.0), dict.fromkeys(self._views, 0.0)
        # Drawing the map takes seconds, so it has a thread of its own, and holds the lock only at its start.
        for names, guard in (
            ([name for name in self._views if name not in slow], lock),
            (list(slow), nullcontext()),
        ):
            worker = Worker(lambda text: complain(f"a view failed: {text}"))
            every(node, PERIOD, partial(worker.submit, partial(self._refresh, names, guard)))

    def changed(self, odom_frame: str, session: int) -> None:
        """Call it, with the lock held, for each new keyframe."""
        if session != self._session and "map -> odom" in self._views:
            self._to_odom.fix = None
        self._odom_frame, self._session, self._stale = odom_frame, session, set(self._views)

    def _refresh(self, names: list[str], guard: AbstractContextManager[Any]) -> None:
        for name in names:
            wanted, make = self._views[name]
            if name in self._stale and wanted() and time.monotonic() >= self._rests_until[name]:
                with guard:
                    self._stale.discard(name)
                    start = time.thread_time()
                    make()
                    # The lesser of two costs, so that what is loaded once earns no rest.
                    before, self._costs[name] = self._costs[name], time.thread_time() - start
                    self._rests_until[name] = time.monotonic() + REST * min(before, self._costs[name])

    def _send(self, output: Any, make: Callable[[Header], Any]) -> None:
        if (
            message := make(Header(stamp=self._node.get_clock().now().to_msg(), frame_id=self._map_frame))
        ) is not None:
            output.publish(message)

    def _correct(self) -> None:
        T_map_odom = self._closer.correction()
        if T_map_odom is None:
            self._to_odom.fix = None
        elif self._odom_frame:
            self._to_odom.fix = T_map_odom, self._map_frame, self._odom_frame
        else:
            self._complain("map -> odom does not go on /tf: the odometry has no header.frame_id")

    def _path(self, header: Header) -> Path:
        (stamps, poses), shown = self._closer.trajectory(), self._closer.in_map()
        rows = zip(stamps[shown].tolist(), poses[shown] @ invert(self._extrinsics.T_base_sensor), strict=True)
        frame = header.frame_id
        stamped = [
            PoseStamped(header=Header(stamp=stamp_message(stamp), frame_id=frame), pose=pose_message(pose))
            for stamp, pose in rows
        ]
        return Path(header=header, poses=stamped)

    def _markers(self, header: Header) -> MarkerArray:
        poses, shown = self._closer.trajectory()[1], self._closer.in_map()
        positions, standing = (poses @ invert(self._extrinsics.T_base_sensor))[:, :3, 3], self._closer.loops

        def lines(loops: list[Loop]) -> Array:
            ends = np.array([(loop.source_id, loop.target_id) for loop in loops], int).reshape(-1, 2)
            return positions[ends[shown[ends].all(axis=1)].ravel()]

        gone = [loop for loop in self._closer.retracted if loop not in standing]
        shapes = [
            Shape("keyframes", SPHERE_LIST, KEYFRAME_SIZE, BLUE, positions[shown]),
            Shape("loops", LINE_LIST, LOOP_WIDTH, GREEN, lines(standing)),
            Shape("retracted", LINE_LIST, LOOP_WIDTH, RED, lines(gone)),
        ]
        return marker_array([shape for shape in shapes if len(shape.points)], header)

    def _map(self, header: Header) -> PointCloud2:
        return self._picture.of_map(self._drawing().cloud(), header)

    def _grid(self, header: Header) -> OccupancyGrid | None:
        """Of the floor that the robot is on. A map that is tilted gets a level frame for it."""
        drawing = self._drawing()
        if not drawing.floors:
            return None
        if drawing.levelling.is_needed:
            header.frame_id = f"{self._map_frame}_level"
            T_map_level = invert(drawing.levelling.transform)
            self._frames.send_static(T_map_level, header.stamp, self._map_frame, header.frame_id)
        return grid_message(max(drawing.floors, key=lambda floor: floor.keyframes[-1]).grid, header)

    def _drawing(self) -> Drawing:
        with self._lock:
            return self._closer.drawing()
