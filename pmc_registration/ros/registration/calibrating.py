"""Gives the node's pairs to a `Rig`, with what TF knows, and publishes the results as text."""

import threading
from collections import Counter
from contextlib import suppress
from functools import partial

from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from std_msgs.msg import String

from ...calibration.rig import Rig, View
from ...config.node import CalibrationSettings, InputSettings, PairingSettings, RelocalizationSettings
from ...config.registration import RegistrationSettings
from ...geometry.poses import Array
from ...registration import Registration, space_of
from ...streams.messages import frame_name, stamp_of
from ..common.cloud_input import Input
from ..common.clouds import ReceivedCloud
from ..common.frames import LOOKUP_WAIT, FrameError, Frames
from ..common.parameters import Parameters
from ..common.publishing import publisher
from ..common.qos import latched
from .gravity import Gravity


class Calibration:
    def __init__(self, node: Node, parameters: Parameters, frames: Frames, gravity: Gravity) -> None:
        self._log, self._output = node.get_logger(), publisher(node, String, "~/calibration", latched())
        self._parameters, self._frames, self._gravity = parameters, frames, gravity
        self._lock = threading.Lock()
        self._rig: Rig | None = None
        self._made_for: tuple[object, ...] = ()
        self._logged, self._restarts = Counter[int](), Counter[int]()
        frames.listen()
        topics = parameters[CalibrationSettings].further_sources.replace(",", " ").split()
        self._further = dict(enumerate(topics, 2))
        for sensor, topic in self._further.items():
            Input(node, topic, lambda: parameters[InputSettings].max_points, partial(self._offer, sensor))

    def add(
        self, source: ReceivedCloud, target: ReceivedCloud, settings: RegistrationSettings
    ) -> Registration:
        """Other frames or settings start it again."""
        made_for = source.header.frame_id, target.header.frame_id, settings
        space = space_of(source.prepared(settings), target.prepared(settings))
        with self._lock:
            if self._rig is None or self._made_for != made_for:
                lookup = partial(self._frames.lookup, stamp=Stamp(), wait=0)
                self._rig = Rig(settings, self._parameters[PairingSettings].stamp_tolerance, lookup)
                self._made_for, self._logged, self._restarts = made_for, Counter(), Counter()
            down = self._gravity.between(source.header, target.header, False, space)
            result = self._rig.add(self._view(source), self._view(target), self._odometry(target), down)
            texts = (self._text(self._rig, sensor) for sensor in (1, *self._further))
            self._output.publish(String(data="\n".join(texts)))
            return result

    def _offer(self, sensor: int, cloud: ReceivedCloud) -> None:
        if rig := self._rig:
            rig.offer(sensor, self._view(cloud))

    def _view(self, cloud: ReceivedCloud) -> View:
        prepared = partial(cloud.prepared, self._parameters[RegistrationSettings])
        return View(cloud.header.frame_id, stamp_of(cloud), prepared)

    def _odometry(self, target: ReceivedCloud) -> Array | None:
        odom, sensor = frame_name(self._parameters[RelocalizationSettings].odom_frame), target.header
        with suppress(FrameError):
            if self._frames.newest(odom, sensor.frame_id):
                return self._frames.lookup(odom, sensor.frame_id, sensor.stamp, LOOKUP_WAIT)
        return None

    def _text(self, rig: Rig, sensor: int) -> str:
        """The log gets it too, whenever the pairs have doubled."""
        if (result := rig.results.get(sensor)) is None:
            return f"{self._further[sensor]} refused: no scan has come at the time of a pair"
        if result.counts["restarts"] > self._restarts[sensor]:
            self._logged[sensor], self._restarts[sensor] = 0, result.counts["restarts"]
            moved = f"{rig.frames[sensor]} or {rig.frames[0]} has moved on its mount"
            self._log.warning(f"{moved}: the calibration starts again")
        if not result.accepted:
            return f"{rig.frames[sensor]} " * bool(self._further) + f"refused: {result.reason}"
        if result.counts["moments"] >= 2 * self._logged[sensor]:
            self._logged[sensor] = result.counts["moments"]
            self._log.info(rig.text(sensor))
        return rig.text(sensor)
