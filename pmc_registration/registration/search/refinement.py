"""ICP on the fine surfaces, and how the probes lie on the other cloud afterwards."""

from dataclasses import dataclass

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.poses import Array
from ..frames import unpacked
from .pair import Pair


@dataclass(frozen=True, eq=False)
class Refined:
    """A pose between the kernels' frames. A probe is near where it lies within a voxel of the other cloud."""

    pose: Array
    overlap: float
    """The share of the smaller cloud's probes that are near."""
    tightness: float
    """The odds that a near probe lies tightly on the other cloud."""
    rmse: float
    fit: np.ndarray
    """The Fit record."""


def refine(pair: Pair, start: np.ndarray, clock: Clock) -> Refined:
    (pose,), (fit,) = _registration.align_finely(pair.source, pair.target, start, clock.limits())
    near, tight = (int(fit["of_source"]), int(fit["of_target"])), int(fit["tight"])
    probes = max(pair.source.fine_probe_count, 1), max(pair.target.fine_probe_count, 1)
    return Refined(
        pose=unpacked(pose),
        overlap=max(near[0] / probes[0], near[1] / probes[1]),
        tightness=(tight + 2) / (sum(near) - tight + 20),
        rmse=float(fit["rmse"]),
        fit=fit,
    )
