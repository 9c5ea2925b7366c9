"""/diagnostics: what both nodes report, and how."""

import time
from collections.abc import Callable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node
from rclpy.utilities import get_rmw_implementation_identifier
from std_msgs.msg import Header

from ..middleware import loss_hint, router_hint
from .cloud_input import Input
from .spin import Complaints, every

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
# Seconds without a cloud after which an input is called silent: slower than any sensor.
SILENCE = 3.0
# Seconds that a fault stays on show, and over which results are counted for their rate.
MEMORY = 5.0
# Bytes from which a best-effort cloud gets lost: Fast DDS's default shared-memory segment holds 512 kB.
LARGE_CLOUD = 250_000
# Lost clouds, of the last twenty or so, that are no longer chance.
MANY_MISSING = 3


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


def report_every_second(node: Node, statuses: Callable[[], list[DiagnosticStatus]]) -> None:
    output = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def report() -> None:
        header = Header(stamp=node.get_clock().now().to_msg())
        output.publish(DiagnosticArray(header=header, status=statuses()))

    every(node, 1.0, report)


class Faults:
    """Logs each fault, and keeps the last one on show. Any thread may call it."""

    def __init__(self, node: Node) -> None:
        self.log = Complaints(node)
        self._last = "", -MEMORY

    def __call__(self, text: str) -> None:
        self._last = text, time.monotonic()
        self.log(text)

    @property
    def recent(self) -> str:
        text, when = self._last
        return text if time.monotonic() - when < MEMORY else ""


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
    middleware = get_rmw_implementation_identifier()
    if subscription.incompatible:
        return ERROR, f"qos_overrides ask for more than a publisher of {subscription.topic} offers"
    if package := subscription.uninstalled:
        return ERROR, f"{subscription.topic} has a type of {package}: install that package, and start again"
    if cloud_input.fault:
        return ERROR, cloud_input.fault
    if not arrivals or (not may_rest and time.monotonic() - arrivals[-1] > SILENCE):
        silent = f"{subscription.topic} is silent"
        if not subscription.publishers:
            cause = f"nothing publishes it; check the remapping of {cloud_input.name}"
            return WARN, f"{silent}: {cause}{router_hint(middleware)}"
        return WARN, f"{silent}, though it has a publisher" + f"; {loss_hint(middleware)}" * lossy
    if lossy and cloud_input.missing >= MANY_MISSING:
        return WARN, f"clouds on {subscription.topic} go missing; {loss_hint(middleware)}"
    return OK, "receiving"
