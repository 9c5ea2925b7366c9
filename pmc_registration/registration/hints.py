"""What the caller may know already: roughly the pose, or which way is down."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .. import _registration
from ..geometry.covariance import CHI2_GATE, as_covariance, diagonal_covariance
from ..geometry.points import Floats
from ..geometry.poses import Array, as_pose, invert, transform_points, vector_from_rotation
from .frames import Frames, is_proper, packed

GRAVITY_ERROR = 0.09  # radians by which the two directions may be out together: 5 degrees
DEFAULT_PRIOR_SIGMAS = (10.0, 0.2)  # voxels and radians, at the source's centre, where no covariance is given
OWN_SIGMAS = (0.5, 0.02)  # voxels and radians: a coarse pose's own error, which widens any prior
GATE_SIGMAS = 4.0
STEEPEST = 0.2  # the cosine of a plane's tilt, beyond which gravity does not tell its sides apart


@dataclass(frozen=True, eq=False)
class Hints:
    prior: Array | None = None
    covariance: Array | None = None
    down: Array | None = None
    """(2, 3) unit vectors: in the source's frame and in the target's."""

    @classmethod
    def checked(
        cls, prior: ArrayLike | None, covariance: ArrayLike | None, gravity: ArrayLike | None
    ) -> "Hints":
        if prior is None and covariance is not None:
            raise ValueError("prior_covariance needs a prior")
        return cls(
            None if prior is None else as_pose(prior, "prior"),
            None if covariance is None else as_covariance(covariance, "prior_covariance"),
            None if gravity is None else _directions(gravity),
        )

    @property
    def given(self) -> bool:
        return self.prior is not None or self.down is not None

    def are_opposed(self, source_up: Array, target_up: Array) -> bool:
        """Whether two planes with these normals face opposite ways. Unless a hint says so, they do not."""
        if self.prior is not None:
            return bool(target_up @ self.prior[:3, :3] @ source_up < 0)
        down = self.down
        return down is not None and bool((down[0] @ source_up) * (down[1] @ target_up) < -(STEEPEST**2))

    def inside(self, frames: Frames) -> "Hints":
        """The same in the kernels' frames, which is where the other methods work."""
        if frames.space.is_planar and self.down is not None:  # it tells only which way up they are
            return replace(self, down=None).inside(frames)
        if self.prior is None:
            return self
        if self.covariance is None:
            covariance = diagonal_covariance(*DEFAULT_PRIOR_SIGMAS)
        else:
            covariance = frames.inner_covariance(self.prior, self.covariance)
        covariance = covariance + diagonal_covariance(*OWN_SIGMAS)
        return replace(self, prior=frames.inner_pose(self.prior), covariance=covariance)

    def gates(self, points: Floats, from_target: bool) -> np.ndarray:
        """For each keypoint, a ball in the other cloud that holds its partner. No rows without a prior."""
        if self.prior is None or self.covariance is None:
            return np.empty(0, _registration.GATE)
        centres = transform_points(invert(self.prior) if from_target else self.prior, points)
        levers = np.linalg.norm(centres if from_target else points, axis=1)
        blocks = self.covariance[:3, :3], self.covariance[3:, 3:]
        translation, rotation = (np.sqrt(np.linalg.eigvalsh(block)[-1]) for block in blocks)
        gates = np.empty(len(points), _registration.GATE)
        gates["centre"], gates["radius"] = centres, GATE_SIGMAS * (translation + rotation * levers)
        return gates

    def rise(self, x: Floats, y: Floats) -> np.ndarray:
        """How much lower each match lies in the target than in the source. Right matches agree on it."""
        if self.down is None:
            return np.zeros(len(x))
        return np.einsum("ij,j->i", y, self.down[1]) - np.einsum("ij,j->i", x, self.down[0])

    def guesses(self) -> np.ndarray:
        return packed(np.empty((0, 4, 4)) if self.prior is None else self.prior)

    def level(self, poses: np.ndarray, slack: float = 1.0) -> np.ndarray:
        """Which poses agree with gravity, whose error is taken `slack` times as wide."""
        if self.down is None:
            return np.ones(len(poses), bool)
        cosines = np.einsum("i,kij,j->k", self.down[1], poses["rotation"], self.down[0])
        return cosines >= np.cos(slack * GRAVITY_ERROR)

    def allow(self, poses: np.ndarray, slack: float = 1.0) -> np.ndarray:
        """Which agree with the prior as well. Mirrored ones fit no prior."""
        allowed = self.level(poses, slack)
        if self.prior is not None and self.covariance is not None:
            allowed &= is_proper(poses)
            rotations = vector_from_rotation(poses["rotation"] @ self.prior[:3, :3].T)
            errors = np.hstack([poses["translation"] - self.prior[:3, 3], rotations])
            distances = np.einsum("ki,ij,kj->k", errors, np.linalg.inv(self.covariance), errors)
            allowed &= distances <= CHI2_GATE * slack**2
        return allowed


def _directions(gravity: ArrayLike) -> Array:
    down = np.asarray(gravity, dtype=np.float64)
    if down.shape not in ((3,), (2, 3)):
        raise ValueError(f"gravity must be (3,) for both clouds or (2, 3) for each, not {down.shape}")
    down = np.broadcast_to(down, (2, 3))
    lengths = np.linalg.norm(down, axis=1, keepdims=True)
    if not (np.isfinite(lengths).all() and lengths.all()):
        raise ValueError("gravity must be finite and not zero")
    return down / lengths
