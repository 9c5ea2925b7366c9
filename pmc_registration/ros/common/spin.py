"""Running a node: its timers, its complaints, and a clean start and end."""

import os
import re
import signal
import sys
import time
import warnings
from collections.abc import Callable
from typing import TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from .worker import stop_workers

# Seconds that an ending node waits for work in hand; launch escalates to SIGTERM after five.
EXIT_WAIT = 2.0
# Seconds before the same complaint is logged again, so that a 10 Hz fault does not flood the log.
REPEAT_AFTER = 10.0

Own = TypeVar("Own", bound=Node)


def run(
    make_node: Callable[[], Own],
    args: list[str] | None = None,
    finish: Callable[[Own], bool] = lambda _: True,
) -> int:
    """Spins until SIGINT, SIGTERM or SIGHUP.

    Returns the exit status: 0, 2 for a bad parameter or file, or 1 if `finish` fails at the end.
    """
    signals: list[int] = []
    hang_up = [signal.SIGHUP] * (signal.getsignal(signal.SIGHUP) != signal.SIG_IGN)  # as nohup leaves it
    for number in (signal.SIGINT, signal.SIGTERM, *hang_up):
        signal.signal(number, lambda caught, _: signals.append(caught))
    try:
        # rclpy's own handlers would end the context under a worker that is still publishing.
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
        warnings.showwarning = lambda message, *_, **__: get_logger("pmc_registration").warning(str(message))
        node = make_node()
    except (OSError, RuntimeError, ValueError) as error:  # rcl's errors are RuntimeErrors
        get_logger("pmc_registration").fatal(str(error))
        rclpy.try_shutdown()
        return 2
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not signals:
        executor.spin_once(timeout_sec=0.2)
    # A terminal and launch both pass Ctrl-C on; the second must not hit the interpreter as it ends.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    idle = stop_workers(EXIT_WAIT)
    executor.shutdown(timeout_sec=0)  # left to the garbage collector, it may end in a traceback
    status = 0 if finish(node) else 1
    node.destroy_node()
    rclpy.shutdown()
    if not idle:  # the interpreter cannot end cleanly around a thread that is inside C++
        sys.stdout.flush()
        os._exit(status)
    return status


def every(node: Node, period: float, callback: Callable[[], None]) -> None:
    """A timer on the steady clock, which also runs while simulated time stands still."""
    node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))


class Complaints:
    """Logs warnings. One that differs from a recent one only in its numbers is left out."""

    def __init__(self, node: Node) -> None:
        self._logger = node.get_logger()
        self._recent: dict[str, float] = {}

    def __call__(self, text: str) -> None:
        now, kind = time.monotonic(), re.sub(r"\d+", "", text)
        recent = {other: then for other, then in self._recent.items() if now - then < REPEAT_AFTER}
        if kind not in recent:
            self._recent = {**recent, kind: now}
            self._logger.warning(text)
