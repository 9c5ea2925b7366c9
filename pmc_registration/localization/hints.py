"""A caller's hint of the pose."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.covariance import as_covariance, diagonal_covariance
from ..geometry.motions import Motion
from ..geometry.poses import Array, as_pose, invert
from ..odometry.drift import Drift, effort
from ..odometry.scan import LARGEST_COORDINATE
from ..tracking.priors import Anchor
from ..tracking.tracker import Match

# The covariance of RViz's 2D Pose Estimate, with what a click cannot know: the height and the tilt.
CLICK = np.diag(np.square([0.5, 0.5, 3.0, 0.1, 0.1, np.pi / 12]))
LEAST = diagonal_covariance(0.05, 0.02)  # is added to a hint's: the map need not agree with it better
LONGEST = 10.0  # m
WIDEST = 1e6  # a variance, beyond which one says no more


@dataclass(eq=False)
class Hint:
    pose: Motion
    odometry: Array | None = None
    """At that pose. None: it holds at the next scan."""
    is_fresh: bool = True
    """Whether no scan has tried it yet."""
    path: float = 0.0
    """Metres that it was carried since."""

    def carried_to(self, odometry: Array, drift: Drift) -> "Hint | None":
        """None once the scans have had long enough to confirm it."""
        if self.odometry is None:
            return replace(self, odometry=odometry)
        path = 0.0 if self.is_fresh else self.path + effort(invert(self.odometry) @ odometry)
        pose = Anchor(self.pose, self.odometry).predict(odometry, drift)
        return Hint(pose, odometry, self.is_fresh, path) if path < LONGEST else None


def checked_hint(pose: ArrayLike, covariance: ArrayLike | None) -> Motion:
    """Where a variance is 0, it is that of a click."""
    if np.abs(mean := as_pose(pose, "pose")).max() > LARGEST_COORDINATE:
        raise ValueError(f"pose lies at {mean[:3, 3].tolist()}, which is no position in metres")
    matrix = np.zeros((6, 6)) if covariance is None else np.asarray(covariance, np.float64)
    if matrix.shape == (6, 6):
        matrix = matrix + CLICK * (matrix.diagonal() == 0)
    matrix = as_covariance(matrix, "covariance")
    scales = np.sqrt(np.minimum(WIDEST / matrix.diagonal(), 1))
    return Motion.from_ros(mean, matrix * np.outer(scales, scales) + LEAST)


def confirms_hint(match: Match, hint: Motion) -> bool:
    """Whether the fix lies where the hint says, and is far more certain."""
    own, its = (np.trace(one.ros_covariance()[:2, :2]) for one in (match.pose, hint))
    return not match.doubt and own < its / 4 and bool((hint.inverse() @ match.pose).closes())
