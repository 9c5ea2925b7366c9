"""A rough surface from a sample of a cloud. It gives a first guess in a fraction of the time."""

from dataclasses import replace

from ...clock import Clock
from .cleaning import Cleaned
from .surface import Surface
from .viewpoints import Sensor

COARSEST_POINTS = 5000  # points


class CoarseSurface(Surface):
    """It has one level, which stands for the fine one too, and knows of no free space."""

    fine_voxel = 1.0
    keypoints = 400
    """Which are its probes too."""

    def __init__(self, cleaned: Cleaned, sensor: Sensor, voxel_size: float, clock: Clock) -> None:
        super().__init__(cleaned, replace(sensor, seen=sensor.seen[:0]), voxel_size, clock)

    def _wanted(self, voxels: int, share: float) -> float:
        return self.keypoints


class CoarsestSurface(CoarseSurface):
    """Rougher still, for budgets of a few milliseconds."""

    keypoints = 160
