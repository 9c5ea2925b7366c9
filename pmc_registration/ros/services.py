"""Services that solve. They have a thread of their own, so a call holds up neither topics nor parameters."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from ..config.node import InputSettings
from ..config.registration import RegistrationSettings
from ..io.messages import pose_of
from ..registration.covariance import as_covariance
from .clouds import Cloud, solve
from .parameters import Parameters
from .results import fill_result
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


async def answer_register(services: SlowServices, parameters: Parameters, request: Any, response: Any) -> Any:
    """The ~/register service."""
    headers = request.source.header, request.target.header
    try:
        source, target = (_cloud(request, name, parameters[InputSettings]) for name in ("source", "target"))
        settings, hints = _settings(request, parameters[RegistrationSettings]), _hints(request)
        fill_result(
            response.result,
            await services.offload(lambda: solve(source, target, settings, **hints)),
            *headers,
        )
    except Exception as error:  # whatever went wrong, the caller gets an answer and the node lives
        response.result.source_header, response.result.target_header = headers
        response.result.reason = failure(error)
    return response


def _cloud(request: Any, name: str, settings: InputSettings) -> Cloud:
    try:
        return Cloud.of(getattr(request, name), settings.max_points)
    except ValueError as error:
        raise ValueError(f"the {name} cloud is refused: {error}") from error


def _settings(request: Any, settings: RegistrationSettings) -> RegistrationSettings:
    if request.time_budget == math.inf:
        return replace(settings, time_budget=None)
    return replace(settings, time_budget=request.time_budget) if request.time_budget else settings


def _hints(request: Any) -> dict[str, Any]:
    if not request.has_prior:
        return {}
    covariance = np.reshape(request.prior.covariance, (6, 6))
    return {
        "prior": pose_of(request.prior),
        "prior_covariance": as_covariance(covariance, "the prior's covariance") if covariance.any() else None,
    }
