"""Fits in a likelihood field, as a `Registration`."""

from dataclasses import replace

import numpy as np

from ...clock import Clock
from ...geometry.poses import Array
from ...mapping.field import Field
from ...registration import Alternative, Reason, Registration, refusal
from .ranking import Ranking

SPACING = 3  # cells between the beams, which stands for the voxel size


def without_a_pose(field: Field, doubt: str) -> Registration:
    return replace(refusal(doubt, Clock()), planar=True, voxel_size=SPACING * field.cell)


def accepted(
    field: Field, fit: np.void, beams: int, pose: Array, covariance: Array, confidence: float
) -> Registration:
    return replace(
        without_a_pose(field, "low_overlap"),
        transform=pose,
        covariance=covariance,
        overlap=float(fit["near"]) / beams,
        rmse=float(fit["rmse"]) * field.cell,
        confidence=confidence,
        accepted=True,
        reason=Reason.of(""),
    )


def undecided(field: Field, ranking: Ranking, doubt: str, confidence: float = 0.0) -> Registration:
    """With the best pose, and the other hypotheses."""
    if not len(ranking):
        return without_a_pose(field, doubt)
    best, rows = ranking.fits[0], ranking.distinct()[1:]
    pose, covariance = field.outer(best["pose"]), field.covariance(best["information"])
    scores = np.exp(-ranking.ahead_of(ranking.costs[rows])).tolist()
    others = tuple(map(Alternative, map(field.outer, ranking.fits["pose"][rows]), scores))
    result = accepted(field, best, len(ranking.beams), pose, covariance, confidence)
    return replace(result, accepted=False, reason=Reason.of(doubt), alternatives=others)
