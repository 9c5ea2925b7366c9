"""The configured node. Scans go to a worker, and its results come back to the executor's thread."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Empty

from ...config.localization import AmclSettings
from ...config.registration import RegistrationSettings
from ...geometry.poses import Array, invert
from ...mapping.maps import AnyMap
from ...streams.clouds import CLOUDS
from ...streams.messages import JUMP_BACK, frame_name, seconds_of, stamp_of
from ...streams.records import MAX_POINTS
from ..common.cloud_input import Input
from ..common.clouds import ReceivedCloud
from ..common.frames import FrameError, Frames
from ..common.locating import Located, Locating
from ..common.parameters import Parameters
from ..common.status import Faults
from ..common.worker import Worker
from .diagnostics import Diagnostics
from .hints import Hints, for_the_sensor
from .maps import Maps
from .memory import Memory
from .outputs import BaseFix, Outputs

FRAMES = "global_frame_id", "odom_frame_id", "base_frame_id"
KINDS = CLOUDS[1], CLOUDS[0], *CLOUDS[2:]  # a LaserScan first
# Seconds of scans for which the last map -> odom is repeated while the worker is busy with an earlier one.
REPEATED = 1.0


class Wiring:
    def __init__(self, node: Node, parameters: Parameters, last: Array | None) -> None:
        """`last` is the pose from before a cleanup."""
        self._log, self._parameters = node.get_logger(), parameters
        self._settings = settings = _with_plain_frames(parameters[AmclSettings])
        self.is_active = False
        self._epoch = 0
        """Goes up whenever the results of the work in hand no longer count."""
        self._newest = -math.inf
        self._fix: BaseFix | None = None
        self._is_working = False
        self._map: tuple[ReceivedCloud | Path, AnyMap | None] | None = None
        self._results: deque[Callable[[], None]] = deque()
        self._wake = node.create_guard_condition(self._take_results)

        self._complain = Faults(node)
        self._frames = Frames(node)
        self._frames.listen()
        self._locating = Locating(self._frames)
        self._outputs = Outputs(node, self._frames, settings, self._complain)
        self.memory = Memory(node, settings, self._complain.log)
        self._hints = Hints(node, self._frames, settings, self._complain.log)
        self._hints.start(self.memory.pose if last is None else last)
        self._maps = Maps(node, parameters, self._change_map)
        scans = Input(node, settings.scan_topic, lambda: MAX_POINTS, self._add_scan, KINDS, is_sensor=True)
        inputs = [scans, *filter(None, [self._maps.input])]
        self._diagnostics = Diagnostics(
            node, inputs, self._complain, lambda: self._locating.state, self._stage
        )
        node.create_service(Empty, "reinitialize_global_localization", self._reinitialize)
        node.create_service(Empty, "request_nomotion_update", self._update)
        self._worker = Worker(lambda text: self._complain(f"a scan failed: {text}"))
        self._worker.submit(self._open_map)

    def activate(self, is_active: bool) -> None:
        self.is_active, self._epoch, self._fix, self._outputs.is_due = is_active, self._epoch + 1, None, True
        self.memory.save()

    def close(self) -> None:
        self.activate(False)
        self._worker.stop(0)

    # The executor's thread.

    def _add_scan(self, scan: ReceivedCloud) -> None:
        stamp, settings = stamp_of(scan), self._parameters[AmclSettings]
        if stamp < self._newest - JUMP_BACK:
            self._log.info("time jumped back: searching again")
            self._forget()
            self._hints.start(None)
        self._newest = stamp
        if not self.is_active:
            return
        fix = self._fix
        if fix and self._is_working and settings.tf_broadcast and stamp < seconds_of(fix.stamp) + REPEATED:
            self._outputs.send_correction(fix, scan.header.stamp, settings.transform_tolerance)
        self._worker.submit(partial(self._locate, scan, self._epoch))

    def _take_results(self) -> None:
        while self._results:
            self._results.popleft()()

    def _publish(self, found: Located, fix: BaseFix, epoch: int) -> None:
        if epoch != self._epoch:
            return
        self._diagnostics.add(found.result)
        self._outputs.show_hypotheses(fix)
        self._fix, settings = fix if found.result.accepted else None, self._parameters[AmclSettings]
        if found.state != "fixed":
            self._withdraw(is_lost=found.state == "lost")
        if not found.result.accepted:
            return
        if found.is_new:
            self._outputs.is_due = True
            self._log.info(
                "found {} at ({:.2f}, {:.2f})".format(self._settings.base_frame_id, *fix.pose[:2, 3])
            )
        if self._outputs.send_pose(fix):
            self.memory.pose = fix.pose
        if settings.tf_broadcast:
            self._outputs.send_correction(fix, fix.stamp, settings.transform_tolerance)

    def _change_map(self) -> None:
        self._epoch += 1
        self._withdraw(is_lost=False)
        self._worker.submit(self._open_map)

    def _withdraw(self, is_lost: bool) -> None:
        self._fix, self.memory.pose = None, None if is_lost else self.memory.pose
        self._outputs.withdraw()

    def _forget(self) -> None:
        self._epoch += 1
        self._hints.take()
        self._locating = Locating(self._frames)
        self._withdraw(is_lost=True)

    def _reinitialize(self, _: Any, response: Any) -> Any:
        self._forget()
        return response

    def _update(self, _: Any = None, response: Any = None) -> Any:
        self._outputs.is_due = True
        return response

    def _stage(self) -> str:
        if not self.is_active:
            return "inactive"
        if self._maps.newest is None:
            return f"waiting for a map on {self._settings.map_topic}"
        return "" if self._map and self._map[0] is self._maps.newest else "reading the map"

    # The worker's thread.

    def _hand_back(self, result: Callable[[], None]) -> None:
        self._results.append(result)
        self._wake.trigger()

    def _open_map(self) -> None:
        if (source := self._maps.newest) is None or (self._map and self._map[0] is source):
            return
        try:
            the_map, self._diagnostics.map_fault = self._maps.opened(source), ""
        except (OSError, ValueError) as error:
            self._map, self._diagnostics.map_fault = (source, None), f"the map cannot be used: {error}"
            self._log.error(self._diagnostics.map_fault)
            return
        self._map = source, the_map
        if isinstance(source, Path):
            self._hand_back(partial(self._outputs.show_map, the_map.overview()))

    def _locate(self, scan: ReceivedCloud, epoch: int) -> None:
        locating, names, header = self._locating, self._settings, scan.header
        try:
            T_odom_base = self._frames.lookup(names.odom_frame_id, names.base_frame_id, header.stamp)
            T_sensor_base = self._frames.extrinsics(header, names.base_frame_id)
        except FrameError as error:
            self._open_map()
            self._diagnostics.frame_fault = (
                f"scans are passed over: {error}. Check odom_frame_id and base_frame_id"
            )
            return
        self._diagnostics.frame_fault = ""
        self._open_map()
        if epoch != self._epoch or not self._map or (the_map := self._map[1]) is None:
            return
        hint, live, T_base_sensor = self._hints.take(), self._parameters[AmclSettings], invert(T_sensor_base)
        ranges = live.laser_min_range, live.laser_max_range if live.laser_max_range > 0 else math.inf
        sensor = None if hint is None else for_the_sensor(hint, T_odom_base, T_base_sensor)
        self._is_working = True
        try:
            settings = self._parameters[RegistrationSettings]
            found = locating.locate(scan, T_odom_base @ T_base_sensor, the_map, settings, sensor, ranges)
        finally:
            self._is_working = False
        if hint:
            self._hand_back(self._update)
        self._hand_back(
            partial(
                self._publish, found, BaseFix(header.stamp, found.result, T_odom_base, T_sensor_base), epoch
            )
        )


def _with_plain_frames(settings: AmclSettings) -> AmclSettings:
    names: dict[str, Any] = {name: frame_name(getattr(settings, name)) for name in FRAMES}
    if not all(names.values()) or names[FRAMES[0]] == names[FRAMES[1]]:
        raise ValueError(f"{', '.join(FRAMES)} each need a name, and the first two must differ")
    return replace(settings, **names)
