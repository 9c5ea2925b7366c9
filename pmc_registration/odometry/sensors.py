"""The two kinds of sensor, and how their scans differ on the way to keyframes."""

from dataclasses import dataclass

import numpy as np

from ..geometry.points import typical_range
from ..geometry.poses import Array, extent, flattened, invert
from ..registration import PLANAR, SPATIAL, plane_of

# Metres. Lengths scale with a laser's typical range only so far: furniture is of one size in closet and hall.
SHORTEST_RANGE, LONGEST_RANGE = 4.0, 8.0
# Radians, and a share of its length, by which a step may leave the laser's plane and be taken to stay in it.
ROUGH_FLOOR = 0.3
# Metres that a rotation on the spot counts as, since rocking lifts a laser that is off the axis.
SHORTEST_STEP = 0.2


class Lidar:
    """Any 3D sensor."""

    fewest_points = SPATIAL.fewest_points
    merges_scans = True
    """Whether the scans between two keyframes fill in its pattern."""
    needs_viewpoints = False
    """Whether scan matching must know from which side each surface was seen."""

    def typical_range(self, points: Array) -> float:
        return typical_range(points)

    def constrained(self, step: Array) -> Array:
        return step

    def is_level(self, pose: Array) -> bool:
        """Whether it sees what stands on the floor."""
        return True


@dataclass(frozen=True, eq=False)
class Laser(Lidar):
    plane: Array
    """A 4x4 rotation from axes in which its scans are level to its own."""

    fewest_points = PLANAR.fewest_points
    merges_scans = False  # it draws the same lines again, and wheels would only blur them
    needs_viewpoints = True

    def typical_range(self, points: Array) -> float:
        return float(np.clip(typical_range(points), SHORTEST_RANGE, LONGEST_RANGE))

    def constrained(self, step: Array) -> Array:
        """Without the rocking that an IMU reports, so that merged scans stay in one plane."""
        flat = self.plane @ flattened(self.plane.T @ step @ self.plane) @ self.plane.T
        rise, tilt = extent(invert(flat) @ step)
        is_rocking = tilt < ROUGH_FLOOR and rise < ROUGH_FLOOR * max(extent(step)[0], SHORTEST_STEP)
        return flat if is_rocking else step

    def is_level(self, pose: Array) -> bool:
        return bool(abs((pose @ self.plane)[2, 2]) >= np.cos(ROUGH_FLOOR))


def sensor_of(points: Array) -> Lidar:
    return Lidar() if (plane := plane_of(points)) is None else Laser(plane)
