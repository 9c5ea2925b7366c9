"""The ~/register service."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...config.node import InputSettings
from ...config.registration import RegistrationSettings
from ...geometry.covariance import as_covariance
from ...streams.messages import pose_of
from ..common.clouds import ReceivedCloud, solve
from ..common.parameters import Parameters
from ..common.services import SlowServices, failure
from .results import fill_result


async def answer_register(services: SlowServices, parameters: Parameters, request: Any, response: Any) -> Any:
    headers = request.source.header, request.target.header
    try:
        source, target = (_cloud(request, name, parameters[InputSettings]) for name in ("source", "target"))
        settings, hints = _settings(request, parameters[RegistrationSettings]), _hints(request)
        result = await services.offload(lambda: solve(source, target, settings, **hints))
        fill_result(response.result, result, *headers)
    except Exception as error:  # whatever went wrong, the caller gets an answer and the node lives
        response.result.source_header, response.result.target_header = headers
        response.result.reason = failure(error)
    return response


def _cloud(request: Any, name: str, settings: InputSettings) -> ReceivedCloud:
    try:
        return ReceivedCloud.of(getattr(request, name), settings.max_points)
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
