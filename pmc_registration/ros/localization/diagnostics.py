"""/diagnostics and the log: whether the robot is localised, and if not, what the user can do."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from ...registration import Registration
from ...tracking.results import open_poses
from ..common.cloud_input import Input
from ..common.status import ERROR, OK, SILENCE, WARN, Faults, input_status, report_every_second, status

ADVICE = {
    "ambiguous": "Several places fit. Give a pose (2D Pose Estimate in RViz), or drive a few metres.",
    "degenerate": "The scans do not show where along the way it is. Give a pose, or drive to a corner.",
    "too_few_points": "The scans have too few returns. Check the sensor, and laser_max_range.",
    "out_of_time": "The search ran out of time. Raise time_budget, or give a pose.",
    "prior_mismatch": "The scans contradict the given pose. Give another, or drive a few metres.",
}
OTHERWISE = (
    "The scans fit nowhere well. Check that this is the right map, give a pose, or drive a few metres."
)
WELL = 0.7  # of a scan, which lies on the map where it fits well


class Diagnostics:
    """`stage` says what the node waits for, if it is not localising."""

    def __init__(
        self,
        node: Node,
        inputs: list[Input],
        faults: Faults,
        state: Callable[[], str],
        stage: Callable[[], str],
    ) -> None:
        self.last: Registration | None = None
        self.map_fault = self.frame_fault = ""
        self._node, self._inputs, self._faults, self._state, self._stage = node, inputs, faults, state, stage
        self._fixed_at = -SILENCE
        report_every_second(node, self._statuses)

    def add(self, result: Registration) -> None:
        self.last = result
        if result.accepted:
            self._fixed_at = time.monotonic()

    def _statuses(self) -> list[DiagnosticStatus]:
        scans, *maps = self._inputs
        level, message = self._judge()
        if level == WARN and message != "inactive":
            self._faults.log(message)
        values: dict[str, object] = {"state": self._state()}
        if (last := self.last) is not None:
            values |= {
                "hypotheses": len(open_poses(last)),
                "overlap": last.overlap,
                "confidence": last.confidence,
            }
            values |= {"scan_ms": 1e3 * last.times["total"]}
        inputs = [input_status(self._node, scans), *(input_status(self._node, one, True) for one in maps)]
        return [*inputs, status(self._node, "localization", level, message, values)]

    def _judge(self) -> tuple[bytes, str]:
        scans, now, state = self._inputs[0], time.monotonic(), self._state()
        if fault := self.map_fault or self._faults.recent:
            return ERROR, fault
        if stage := self._stage():
            return WARN, stage
        if not scans.arrivals or now - scans.arrivals[-1] > SILENCE:
            return WARN, f"no scans on {scans.subscription.topic}, so no pose goes out"
        if state == "fixed" and now - self._fixed_at < SILENCE:
            return OK, state
        if self.frame_fault:
            return WARN, self.frame_fault
        if self.last is None or self.last.accepted:
            return WARN, "searching the map"
        code = self.last.reason.code
        advice = (
            OTHERWISE if code == "ambiguous" and self.last.overlap < WELL else ADVICE.get(code, OTHERWISE)
        )
        return WARN, f"{'in doubt' if state == 'fixed' else state}. {advice}"
