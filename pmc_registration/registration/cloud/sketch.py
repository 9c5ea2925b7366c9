"""A rough surface from a sample of a cloud. It gives a first guess in a fraction of the time."""

from dataclasses import replace

import numpy as np

from ...geometry.points import Floats
from ..clock import Clock
from .cleaning import Cleaned
from .sight import Sensor
from .surface import Surface


class Sketch(Surface):
    """It has one level, which stands for the fine one too, and knows of no free space."""

    fine_voxel = 1.0
    keypoints = 400
    """Which are its probes too."""
    step = 1
    """Between the points of the sample that it takes."""

    def __init__(
        self, sample: Floats, cleaned: Cleaned, sensor: Sensor, voxel_size: float, clock: Clock
    ) -> None:
        cleaned = replace(cleaned, points=np.ascontiguousarray(sample[:: self.step]))
        super().__init__(cleaned, replace(sensor, seen=sensor.seen[:0]), voxel_size, clock)

    def _wanted(self, voxels: int, share: float) -> float:
        return self.keypoints


class Glimpse(Sketch):
    """Rougher still, for budgets of a few milliseconds."""

    keypoints, step = 160, 4
