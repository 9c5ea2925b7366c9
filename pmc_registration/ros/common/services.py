"""Services that solve. They have a thread of their own, so a call holds up neither topics nor parameters."""

from collections import deque
from collections.abc import Callable
from typing import Any, TypeVar

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from .worker import Worker

Answer = TypeVar("Answer")

# Calls that may wait, each with two clouds in memory; further ones are answered with "busy" at once.
WAITING_CALLS = 16


class Busy(Exception):
    """Too many calls wait already."""


class SlowServices:
    """Serves coroutines that `await offload(job)`, while the executor goes on."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._worker = Worker(lambda text: node.get_logger().error(text), WAITING_CALLS)
        self._finished: deque[Callable[[], None]] = deque()
        self._wake = node.create_guard_condition(self._resume)

    def serve(self, kind: type, name: str, callback: Callable[..., Any]) -> None:
        self._node.create_service(kind, name, callback, callback_group=ReentrantCallbackGroup())

    async def offload(self, job: Callable[[], Answer]) -> Answer:
        """What `job` returns or raises on the services' thread."""
        if self._worker.full:
            raise Busy(f"{WAITING_CALLS} calls are waiting already; try again later")
        future = Future(executor=self._node.executor)

        def work() -> None:
            outcome: tuple[Answer | None, Exception | None]
            try:
                outcome = job(), None
            except Exception as error:
                outcome = None, error
            # Futures belong to the executor's thread: older rclpy would sleep on through a result set here.
            self._finished.append(lambda: future.set_result(outcome))
            self._wake.trigger()

        self._worker.submit(work)
        answer, error = await future
        if error is not None:
            raise error
        return answer

    def _resume(self) -> None:
        while self._finished:
            self._finished.popleft()()


def failure(error: Exception) -> str:
    """The reason, as "code: sentence", of a call that gave no registration."""
    code = "busy" if isinstance(error, Busy) else "bad_input" if isinstance(error, ValueError) else "failed"
    return f"{code}: {str(error) or type(error).__name__}"
