"""What the caller may know already: roughly the pose, or which way is down."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from .cleaning import Floats
from .covariance import as_covariance
from .frames import Frames, packed, rotations
from .poses import Array, as_pose, invert, transform_points

GRAVITY_ERROR = 0.09  # radians by which the two directions may be out together: 5 degrees
DEFAULT_PRIOR_SIGMAS = (10.0, 0.2)  # voxels and radians, at the source's centre, where no covariance is given
OWN_SIGMAS = (0.5, 0.02)  # voxels and radians: a coarse pose's own error, which widens any prior
PRIOR_CHI2 = 22.5  # 99.9% of a chi-square with six degrees of freedom
GATE_SIGMAS = 4.0


@dataclass(frozen=True, eq=False)
class Hints:
    prior: Array | None
    covariance: Array | None
    down: Array | None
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

    def inside(self, frames: Frames) -> "Hints":
        """The same in the kernels' frames, which is where the other methods work."""
        if self.prior is None:
            return self
        if self.covariance is None:
            covariance = _diagonal(DEFAULT_PRIOR_SIGMAS)
        else:
            covariance = frames.inner_covariance(self.prior, self.covariance)
        return replace(
            self, prior=frames.inner_pose(self.prior), covariance=covariance + _diagonal(OWN_SIGMAS)
        )

    def gates(self, points: Floats, from_target: bool) -> Floats:
        """For each keypoint, a ball in the other cloud that holds its partner. No rows without a prior."""
        if self.prior is None or self.covariance is None:
            return np.empty((0, 4), np.float32)
        centres = transform_points(invert(self.prior) if from_target else self.prior, points)
        levers = np.linalg.norm(centres if from_target else points, axis=1)
        blocks = self.covariance[:3, :3], self.covariance[3:, 3:]
        shift, turn = (np.sqrt(np.linalg.eigvalsh(block)[-1]) for block in blocks)
        return np.column_stack([centres, GATE_SIGMAS * (shift + turn * levers)]).astype(np.float32)

    def rise(self, x: Floats, y: Floats) -> Floats:
        """How much lower each match lies in the target than in the source. Right matches agree on it."""
        if self.down is None:
            return np.zeros(len(x), np.float32)
        return (np.einsum("ij,j->i", y, self.down[1]) - np.einsum("ij,j->i", x, self.down[0])).astype(
            np.float32
        )

    def guesses(self) -> Floats:
        return np.empty((0, 12), np.float32) if self.prior is None else packed(self.prior)

    def allow(self, poses: Floats, slack: float = 1.0) -> np.ndarray:
        """Which poses agree with the hints, taken `slack` times as wide. Mirrored ones fit no prior."""
        allowed = np.ones(len(poses), bool)
        if self.down is not None:
            cosines = np.einsum("i,kij,j->k", self.down[1], rotations(poses), self.down[0])
            allowed &= cosines >= np.cos(slack * GRAVITY_ERROR)
        if self.prior is not None and self.covariance is not None:
            allowed &= np.linalg.det(rotations(poses)) > 0
            turns = rotations(poses) @ self.prior[:3, :3].T
            sines = (turns - turns.transpose(0, 2, 1))[:, [2, 0, 1], [1, 2, 0]] / 2
            lengths = np.linalg.norm(sines, axis=1, keepdims=True)
            angles = np.arctan2(lengths, (np.einsum("kii->k", turns)[:, None] - 1) / 2)
            axes = np.where(lengths > 1e-9, sines / np.maximum(lengths, 1e-9), [0.0, 0.0, 1.0])
            errors = np.hstack([poses[:, 9:] - self.prior[:3, 3], axes * angles])
            distances = np.einsum("ki,ij,kj->k", errors, np.linalg.inv(self.covariance), errors)
            allowed &= distances <= PRIOR_CHI2 * slack**2
        return allowed


def _diagonal(sigmas: tuple[float, float]) -> Array:
    return np.diag(np.repeat(np.square(sigmas), 3))


def _directions(gravity: ArrayLike) -> Array:
    down = np.asarray(gravity, dtype=np.float64)
    if down.shape not in ((3,), (2, 3)):
        raise ValueError(f"gravity must be (3,) for both clouds or (2, 3) for each, not {down.shape}")
    down = np.broadcast_to(down, (2, 3))
    lengths = np.linalg.norm(down, axis=1, keepdims=True)
    if not (np.isfinite(lengths).all() and lengths.all()):
        raise ValueError("gravity must be finite and not zero")
    return down / lengths
