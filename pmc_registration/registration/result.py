"""What a registration returns."""

from dataclasses import dataclass

import numpy as np

from ..clique import Clique
from ..geometry.poses import Array
from .verdict.reasons import Reason

NO_CLIQUE = Clique(np.empty(0, np.int64), 0)


@dataclass(frozen=True, eq=False)
class Alternative:
    """Another pose that fits."""

    transform: Array
    """4x4, like the result's own, but only roughly aligned."""
    score: float
    """Relative to the result's own pose, which has 1."""


@dataclass(frozen=True, eq=False)
class Registration:
    """A pose and the verdict on it. A refused result has the same shape as an accepted one."""

    transform: Array
    """4x4, maps source points into the target's frame. The best estimate even when refused."""
    accepted: bool
    """Safe to put in a pose graph."""
    reason: Reason
    """Why not, as "code: sentence", with `.code` and `.sentence`. Empty when accepted."""
    covariance: Array
    """6x6 in ROS order and convention; see `geometry/covariance.py`."""
    confidence: float
    """From 0 to 1; what `min_confidence` is compared with."""
    clique: Clique
    """The maximum clique of the consistency graph; its vertices index `matches`."""
    matches: Array
    """(M, 2, 3): every candidate match, as a source point and a target point, each in its own frame."""
    inlier_indices: np.ndarray
    """The rows of `matches` that agree with `transform`."""
    overlap: float
    """The share of the smaller cloud that lies on the other, from 0 to 1."""
    rmse: float
    """Root mean square residual of what overlaps, in the clouds' unit. 0 where nothing does."""
    voxel_size: float
    """The scale used. 0 where the clouds gave none, and for the caller's own matches."""
    timed_out: bool
    """The clock cut the work short, so another run may answer differently."""
    counts: dict[str, int]
    """Points, keypoints, matches and so on, by stage."""
    times: dict[str, float]
    """Seconds by stage, and under "total" for the whole call."""
    warnings: tuple[str, ...] = ()
    """Sentences on what is doubtful in the input, whatever the verdict."""
    alternatives: tuple[Alternative, ...] = ()
    """The other distinct poses that fit, best first."""
    planar: bool = False
    """Both clouds were taken for those of a 2D laser, and the pose keeps to their plane."""

    @property
    def inliers(self) -> Array:
        """(K, 2, 3): the point pairs of `matches` that agree with `transform`."""
        return self.matches[self.inlier_indices]
