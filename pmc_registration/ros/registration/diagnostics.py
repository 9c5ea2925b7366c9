"""/diagnostics: how each input and the registrations are doing, and what to do about it."""

import time
from collections import deque

from diagnostic_msgs.msg import DiagnosticStatus
from rclpy.node import Node

from ...registration import Registration
from ...streams.messages import other_clock
from ..common.status import (
    ERROR,
    MEMORY,
    OK,
    SILENCE,
    WARN,
    Faults,
    input_status,
    report_every_second,
    status,
)
from ..common.worker import Worker
from .inputs import Inputs
from .relocalization import Relocalizer


class Record:
    """What has come of the pairs so far. Workers write it, and diagnostics read it."""

    def __init__(self, node: Node) -> None:
        self.accepted = 0
        self.refused = 0
        self.dropped = 0
        self.last: Registration | None = None
        self.latency = 0.0
        self.finished: deque[float] = deque(maxlen=1000)
        self.complain = Faults(node)

    def add(self, result: Registration, latency: float) -> None:
        self.accepted += result.accepted
        self.refused += not result.accepted
        self.last, self.latency = result, latency
        self.finished.append(time.monotonic())
        for text in (*result.warnings, *(() if result.accepted else (f"refused: {result.reason}",))):
            self.complain.log(text)


class Diagnostics:
    def __init__(
        self, node: Node, inputs: Inputs, worker: Worker, record: Record, relocalizer: Relocalizer
    ) -> None:
        self._node, self._inputs, self._worker = node, inputs, worker
        self._record, self._relocalizer = record, relocalizer
        report_every_second(node, self._statuses)

    def _statuses(self) -> list[DiagnosticStatus]:
        node, inputs = self._node, self._inputs
        statuses = [input_status(node, inputs.source, inputs.pairer.mode == "trigger")]
        if inputs.target is not None:
            is_map = inputs.target.subscription.latched and not inputs.pairer.is_live
            may_rest = inputs.pairer.mode != "stamp" or is_map
            statuses.append(input_status(node, inputs.target, may_rest))
        if (relocalizer := self._relocalizer).mode != "never":
            is_fed = bool(inputs.source.arrivals) and time.monotonic() - inputs.source.arrivals[-1] < SILENCE
            is_asked = inputs.pairer.mode == "trigger"
            level = (
                OK if (relocalizer.state == "fixed" and (is_fed or is_asked)) or relocalizer.resting else WARN
            )
            values = {"rivals": relocalizer.hypotheses, "single_scans": not relocalizer.has_odometry}
            statuses.append(status(node, "localization", level, relocalizer.state, values))
        return [*statuses, status(node, "registration", *self._judge(), self._values())]

    def _judge(self) -> tuple[bytes, str]:
        last = self._record.last
        if fault := self._record.complain.recent:
            return ERROR, fault
        if self._stamps_disagree():
            if (offset := self._inputs.pairer.clock_offset) is not None:
                return WARN, other_clock("the targets", offset, "the sources")
            return WARN, "clouds arrive but make no pairs: raise stamp_tolerance, or set pairing to latest"
        if self._relocalizer.resting:
            return OK, "resting until ~/relocalize is called"
        if last is None:
            return OK, "no result yet"
        return (OK, "accepted") if last.accepted else (WARN, f"refused: {last.reason}")

    def _stamps_disagree(self) -> bool:
        inputs, now = self._inputs, time.monotonic()
        if inputs.target is None or inputs.pairer.mode != "stamp":
            return False
        both = (inputs.source.arrivals, inputs.target.arrivals)
        if not all(arrivals and now - arrivals[-1] < SILENCE for arrivals in both):
            return False
        return now - (inputs.last_pair or 0.0) > SILENCE and all(len(arrivals) > 2 for arrivals in both)

    def _values(self) -> dict[str, object]:
        record, pairer, now = self._record, self._inputs.pairer, time.monotonic()
        values: dict[str, object] = {
            "pairing": pairer.mode,
            "accepted": record.accepted,
            "refused": record.refused,
            "skipped": self._worker.skipped,
            "unpaired": pairer.unpaired,
            "time_jumps": pairer.rewinds,
            "dropped_by_time_jumps": record.dropped,
            "rate_hz": sum(now - then < MEMORY for then in tuple(record.finished)) / MEMORY,
        }
        if (last := record.last) is not None:
            size, bound = len(last.clique.vertices), last.clique.upper_bound
            values |= {
                "verdict": "accepted" if last.accepted else last.reason.code,
                "confidence": last.confidence,
                "overlap": last.overlap,
                "inliers": len(last.inlier_indices),
                "voxel_size": last.voxel_size,
                "clique_size": size,
                "upper_bound": bound,
                "optimality_gap": bound - size,
                "timed_out": last.timed_out,
                "latency_ms": 1e3 * record.latency,
                **{f"{stage}_ms": 1e3 * spent for stage, spent in last.times.items()},
            }
        return values
