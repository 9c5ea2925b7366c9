"""What `LoopCloser` gives out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.covariance import covariance_between
from ..geometry.motions import Motion
from ..geometry.poses import Array, as_pose, invert


@dataclass(frozen=True, eq=False)
class Loop:
    """A constraint between a later keyframe, the source, and an earlier one, the target."""

    source_id: int
    """Ids count keyframes from 0, loaded ones first, and index `LoopCloser.trajectory()`."""
    target_id: int
    source_stamp: float
    """Seconds, as given to `add`."""
    target_stamp: float
    transform: Array
    """4x4, maps points of the source scan into the target scan's frame."""
    covariance: Array
    """6x6 in ROS order and convention, as that of a `Registration`."""
    confidence: float
    """From 0 to 1: the registration's or, where that could not tell, that of the stretch of driving."""
    overlap: float
    """The share of the smaller submap that lies on the other."""
    rmse: float
    """Root mean square residual of what overlaps, in metres."""
    same_session: bool
    """False where the target is from an earlier run, with its own odometry origin and clock."""

    def for_base(self, T_base_sensor: ArrayLike) -> "Loop":
        """The same constraint between the poses of the base that carries the sensor."""
        extrinsics = as_pose(T_base_sensor, "T_base_sensor")
        return replace(
            self,
            transform=extrinsics @ self.transform @ invert(extrinsics),
            covariance=covariance_between(extrinsics, self.transform, invert(extrinsics), self.covariance),
        )


def motions_of(loops: Sequence[Loop]) -> Motion:
    """A stack."""
    transforms, covariances = [loop.transform for loop in loops], [loop.covariance for loop in loops]
    return Motion.from_ros(np.reshape(transforms, (-1, 4, 4)), np.reshape(covariances, (-1, 6, 6)))


def loop_record(loop: Loop) -> dict[str, Any]:
    """The fields as plain numbers and lists, for JSON."""
    return vars(loop) | {"transform": loop.transform.tolist(), "covariance": loop.covariance.tolist()}
