"""What `LoopCloser` gives out."""

from dataclasses import dataclass, replace
from typing import Any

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
    """The registration's, from 0 to 1."""
    overlap: float
    """The share of the smaller submap that lies on the other."""
    rmse: float
    """Root mean square residual of what overlaps, in metres."""
    same_session: bool
    """False where the target is from an earlier run, with its own odometry origin and clock."""

    def for_base(self, T_base_sensor: ArrayLike) -> "Loop":
        """The same constraint between the poses of the base that carries the sensor."""
        mounting = as_pose(T_base_sensor, "T_base_sensor")
        return replace(
            self,
            transform=mounting @ self.transform @ invert(mounting),
            covariance=covariance_between(mounting, self.transform, invert(mounting), self.covariance),
        )


def motion_of(loop: Loop) -> Motion:
    return Motion.from_ros(loop.transform, loop.covariance)


def loop_record(loop: Loop) -> dict[str, Any]:
    """The fields as plain numbers and lists, for JSON."""
    return vars(loop) | {"transform": loop.transform.tolist(), "covariance": loop.covariance.tolist()}
