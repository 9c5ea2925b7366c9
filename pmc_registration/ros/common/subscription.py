"""A subscription whose type and QoS follow the publishers, on every distribution."""

from collections import deque
from collections.abc import Callable, Hashable, Sequence
from functools import cache
from importlib import import_module
from typing import Any

from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, HistoryPolicy, QoSProfile, ReliabilityPolicy

from ...config.fields import Spec
from .parameters import declare
from .spin import every

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

# Seconds between looks at the publishers: about one scan is lost when a best-effort sensor comes up.
FOLLOW_PERIOD = 0.1
FOLLOW = "best_available"


class AdaptiveSubscription:
    """Asks for the most that all publishers offer: reliable where they are, and what they have latched.

    With no publisher it is reliable and volatile, so that an ordinary publisher's first message arrives.
    `is_sensor` makes it best effort instead, so that a driver which starts later logs no warning.
    The standard `qos_overrides.<topic>.subscription.<policy>` fixes a policy. Messages need a header.
    It is of the first of `kinds`, as in sensor_msgs/msg/PointCloud2, until a publisher has another.
    """

    def __init__(
        self,
        node: Node,
        kinds: Sequence[str],
        topic: str,
        callback: Callable[[Any], None],
        depth: int = 10,
        is_sensor: bool = False,
    ) -> None:
        self.topic = node.resolve_topic_name(topic)
        self.publishers = 0
        self.incompatible = False
        """Whether an override asks for more than a publisher offers."""
        self._node, self._callback = node, callback
        self._is_sensor = is_sensor
        self._name, self._kinds, self._kind = topic, kinds, kinds[0]
        self.uninstalled = ""
        """The package of a publisher's type, if that is one of `kinds` and cannot be loaded."""
        self._reliability = self._override("reliability", FOLLOW, "reliable", "best_effort", "system_default")
        self._durability = self._override(
            "durability", FOLLOW, "volatile", "transient_local", "system_default"
        )
        self._history = self._override("history", "keep_last", "keep_all", "system_default")
        self._depth = self._declare("depth", Spec(int, depth, f"QoS depth of {self.topic}.", minimum=1))
        self._generation = 0
        self._seen: deque[tuple[Hashable, int]] = deque(maxlen=2 * self._depth)
        self._retired = None
        self._kind, self.qos = self._wanted()
        self._subscription = self._subscribe()
        every(node, FOLLOW_PERIOD, self._follow)

    @property
    def best_effort(self) -> bool:
        return self.qos.reliability == ReliabilityPolicy.BEST_EFFORT

    @property
    def latched(self) -> bool:
        return self.qos.durability == DurabilityPolicy.TRANSIENT_LOCAL

    def _override(self, policy: str, *choices: str) -> str:
        return self._declare(policy, Spec(str, choices[0], f"QoS {policy} of {self.topic}.", choices=choices))

    def _declare(self, policy: str, spec: Spec) -> Any:
        return declare(self._node, f"qos_overrides.{self.topic}.subscription.{policy}", spec, read_only=True)

    def _wanted(self) -> tuple[str, QoSProfile]:
        publishers = self._node.get_publishers_info_by_topic(self.topic)
        names = {info.topic_type for info in publishers}
        kind = next((kind for kind in (self._kind, *self._kinds) if kind in names), self._kind)
        self.uninstalled = "" if _message_class(kind) else kind.partition("/")[0]
        kind = self._kind if self.uninstalled else kind
        offers = [info.qos_profile for info in publishers]
        reliable = all(offer.reliability != ReliabilityPolicy.BEST_EFFORT for offer in offers)
        latched = all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers)
        reliability, durability = self._reliability, self._durability
        if reliability == FOLLOW:
            reliability = "reliable" if reliable and (offers or not self._is_sensor) else "best_effort"
        if durability == FOLLOW:
            durability = "transient_local" if offers and latched else "volatile"
        self.publishers = len(offers)
        self.incompatible = (reliability == "reliable" and not reliable) or (
            durability == "transient_local" and not latched
        )
        return kind, QoSProfile(
            reliability=ReliabilityPolicy[reliability.upper()],
            durability=DurabilityPolicy[durability.upper()],
            history=HistoryPolicy[self._history.upper()],
            depth=self._depth,
        )

    def _subscribe(self) -> Any:
        generation = self._generation = self._generation + 1
        # No warning of incompatible QoS: the next look at the publishers mends that.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        return self._node.create_subscription(
            _message_class(self._kind),
            self._name,
            lambda message: self._receive(message, generation),
            self.qos,
            event_callbacks=quiet,
        )

    def _follow(self) -> None:
        if self._retired is not None:
            self._node.destroy_subscription(self._retired)
            self._retired = None
        kind, wanted = self._wanted()
        if not self.publishers:
            self._seen.clear()
        if kind != self._kind:  # Fast DDS lets a process have one type a topic, so the old one goes first
            self._node.destroy_subscription(self._subscription)
            self._kind, self.qos = kind, wanted
            self._subscription = self._subscribe()
        elif (wanted.reliability, wanted.durability) != (self.qos.reliability, self.qos.durability):
            # The old subscription lives one period more, to hand over what it holds.
            self.qos = wanted
            self._retired, self._subscription = self._subscription, self._subscribe()

    def _receive(self, message: Any, generation: int) -> None:
        """Passes a message on, unless the subscription before or after this one has done so."""
        header = message.header
        key = (header.stamp.sec, header.stamp.nanosec, header.frame_id, len(getattr(message, "data", ())))
        for earlier in self._seen:
            if earlier[0] == key and earlier[1] != generation:
                self._seen.remove(earlier)
                return
        self._seen.append((key, generation))
        self._callback(message)


@cache
def _message_class(kind: str) -> Any:
    """None unless its package is installed."""
    module, _, name = kind.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), name)
    except (ImportError, AttributeError):
        return None
