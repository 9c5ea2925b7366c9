"""/diagnostics: how each input and the registrations are doing, and what to do about it."""

import time
from collections import deque
from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from ..registration import Registration
from .inputs import Input, Inputs
from .relocalization import Relocalizer
from .spin import Complaints, every
from .worker import Worker

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR

# Seconds without a cloud after which an input is called silent: slower than any sensor.
SILENCE = 3.0
# Seconds that a fault stays on show, and over which results are counted for their rate.
MEMORY = 5.0
# Bytes from which a best-effort cloud gets lost: Fast DDS's default shared-memory segment holds 512 kB.
LARGE_CLOUD = 250_000
# Lost clouds, of the last twenty or so, that are no longer chance.
MANY_MISSING = 3

PROFILE_HINT = (
    "large best-effort clouds get lost in transport: make the publisher reliable, or start it with "
    "FASTRTPS_DEFAULT_PROFILES_FILE set to share/pmc_registration/config/fastdds_large_clouds.xml"
)


def status(
    node: Node, name: str, level: bytes, message: str, values: Mapping[str, object]
) -> DiagnosticStatus:
    shown = {key: f"{value:.4g}" if isinstance(value, float) else str(value) for key, value in values.items()}
    return DiagnosticStatus(
        level=level,
        name=f"{node.get_name()}: {name}",
        message=message,
        hardware_id=node.get_fully_qualified_name(),
        values=[KeyValue(key=key, value=value) for key, value in shown.items()],
    )


def input_status(node: Node, cloud_input: Input, may_rest: bool = False) -> DiagnosticStatus:
    """`may_rest`: one cloud is enough, as for a map."""
    subscription = cloud_input.subscription
    values = {
        "topic": subscription.topic,
        "publishers": subscription.publishers,
        "qos": f"{subscription.qos.reliability.name}, {subscription.qos.durability.name}".lower(),
        "received": cloud_input.received,
        "rate_hz": cloud_input.rate,
        "broken": cloud_input.broken,
        "recently_missing": cloud_input.missing,
    }
    return status(node, cloud_input.name, *_judge_input(cloud_input, may_rest), values)


def _judge_input(cloud_input: Input, may_rest: bool) -> tuple[bytes, str]:
    subscription, arrivals = cloud_input.subscription, cloud_input.arrivals
    lossy = subscription.best_effort and (not arrivals or cloud_input.size >= LARGE_CLOUD)
    if subscription.incompatible:
        return ERROR, f"qos_overrides ask for more than a publisher of {subscription.topic} offers"
    if cloud_input.fault:
        return ERROR, cloud_input.fault
    if not arrivals or (not may_rest and time.monotonic() - arrivals[-1] > SILENCE):
        silent = f"{subscription.topic} is silent"
        if not subscription.publishers:
            return WARN, f"{silent}: nothing publishes it; check the remapping of {cloud_input.name}"
        return WARN, f"{silent}, though it has a publisher" + (f"; {PROFILE_HINT}" if lossy else "")
    if lossy and cloud_input.missing >= MANY_MISSING:
        return WARN, f"clouds on {subscription.topic} go missing; {PROFILE_HINT}"
    return OK, "receiving"


class Record:
    """What has come of the pairs so far. Workers write it, and diagnostics read it."""

    def __init__(self, node: Node) -> None:
        self.accepted = 0
        self.refused = 0
        self.dropped = 0
        self.last: Registration | None = None
        self.latency = 0.0
        self.finished: deque[float] = deque(maxlen=1000)
        self.fault = ("", -MEMORY)
        self._log = Complaints(node)

    def add(self, result: Registration, latency: float) -> None:
        self.accepted += result.accepted
        self.refused += not result.accepted
        self.last, self.latency = result, latency
        self.finished.append(time.monotonic())
        for text in (*result.warnings, *(() if result.accepted else (f"refused: {result.reason}",))):
            self._log(text)

    def complain(self, text: str) -> None:
        self.fault = (text, time.monotonic())
        self._log(text)


class Diagnostics:
    def __init__(
        self, node: Node, inputs: Inputs, worker: Worker, record: Record, relocalizer: Relocalizer
    ) -> None:
        self._node, self._inputs, self._worker = node, inputs, worker
        self._record, self._relocalizer = record, relocalizer
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        every(node, 1.0, self._publish)

    def _publish(self) -> None:
        node, inputs = self._node, self._inputs
        statuses = [input_status(node, inputs.source, inputs.pairer.mode == "trigger")]
        if inputs.target is not None:
            may_rest = inputs.pairer.mode != "stamp" or inputs.target.subscription.latched
            statuses.append(input_status(node, inputs.target, may_rest))
        statuses.append(status(node, "registration", *self._judge(), self._values()))
        message = DiagnosticArray(status=statuses)
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def _judge(self) -> tuple[bytes, str]:
        (fault, when), last = self._record.fault, self._record.last
        if time.monotonic() - when < MEMORY:
            return ERROR, fault
        if self._stamps_disagree():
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
