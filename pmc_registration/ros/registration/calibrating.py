"""Gives the node's pairs to a `Calibrator`, and publishes the result as text."""

import threading

from rclpy.node import Node
from std_msgs.msg import String

from ...calibration import Calibrator
from ...calibration.text import calibration_text
from ...config.registration import RegistrationSettings
from ...registration import Registration
from ..common.clouds import ReceivedCloud
from ..common.publishing import latched, publisher


class Calibration:
    def __init__(self, node: Node) -> None:
        self._log, self._output = node.get_logger(), publisher(node, String, "~/calibration", latched())
        self._lock = threading.Lock()
        self._calibrator = Calibrator()
        self._made_for: tuple[object, ...] = ()
        self._logged = self._restarts = 0

    def add(
        self, source: ReceivedCloud, target: ReceivedCloud, settings: RegistrationSettings
    ) -> Registration:
        """Other frames or settings start it again. The log gets the text whenever the pairs have doubled."""
        parent, child = target.header.frame_id, source.header.frame_id
        with self._lock:
            if self._made_for != (parent, child, settings):
                self._calibrator = Calibrator(**settings.keywords())
                self._made_for = parent, child, settings
                self._logged = self._restarts = 0
            result = self._calibrator.add(source.prepared(settings), target.prepared(settings))
            if result.counts["restarts"] > self._restarts:
                self._logged, self._restarts = 0, result.counts["restarts"]
                self._log.warning(f"{child} or {parent} has moved on its mount: the calibration starts again")
            text = calibration_text(result, parent, child) if result.accepted else f"refused: {result.reason}"
            self._output.publish(String(data=text))
            if result.accepted and result.counts["moments"] >= 2 * self._logged:
                self._logged = result.counts["moments"]
                self._log.info(text)
            return result
