"""One topic of clouds."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise

from rclpy.node import Node

from ...streams.clouds import CLOUDS, size_of
from ...streams.messages import stamp_of
from .clouds import Message, ReceivedCloud
from .spin import Complaints
from .subscription import AdaptiveSubscription

# Recent clouds from which an input's rate and its gaps are judged.
WINDOW = 20


class Input:
    """One topic of clouds, and what diagnostics want to know of it."""

    def __init__(
        self,
        node: Node,
        name: str,
        max_points: Callable[[], int],
        on_cloud: Callable[[ReceivedCloud], None],
        kinds: Sequence[str] = CLOUDS,
        is_sensor: bool = False,
    ) -> None:
        self.name = name
        self.received = 0
        self.broken = 0
        self.fault = ""
        """Why the last message was refused, if it was."""
        self.size = 0
        """Bytes in the last message."""
        self.arrivals: deque[float] = deque(maxlen=WINDOW)
        self._stamps: deque[float] = deque(maxlen=WINDOW)
        self._max_points, self._on_cloud, self._complain = max_points, on_cloud, Complaints(node)
        self.subscription = AdaptiveSubscription(node, kinds, name, self._receive, is_sensor=is_sensor)

    @property
    def rate(self) -> float:
        """Clouds a second, which falls while the input is silent."""
        if len(self.arrivals) < 2:
            return 0.0
        span = self.arrivals[-1] - self.arrivals[0]
        overdue = time.monotonic() - self.arrivals[-1] - span / (len(self.arrivals) - 1)
        return (len(self.arrivals) - 1) / max(span + max(overdue, 0.0), 1e-6)

    @property
    def missing(self) -> int:
        """How many clouds the gaps between the recent stamps suggest were lost."""
        gaps = sorted(b - a for a, b in pairwise(self._stamps) if b > a)
        return sum(max(round(gap / gaps[len(gaps) // 4]) - 1, 0) for gap in gaps)

    def _receive(self, message: Message) -> None:
        self.received += 1
        self.size = size_of(message)
        self.arrivals.append(time.monotonic())
        self._stamps.append(stamp_of(message))
        try:
            cloud = ReceivedCloud.of(message, self._max_points())
            if not cloud.header.frame_id:
                raise ValueError("header.frame_id is empty")
        except ValueError as error:
            self.broken += 1
            self.fault = f"refused a cloud on {self.subscription.topic}: {error}"
            self._complain(self.fault)
            return
        self.fault = ""
        self._on_cloud(cloud)
