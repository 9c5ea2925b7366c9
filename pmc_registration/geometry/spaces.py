"""Where a pose may lie: SE(3), or SE(2) for a 2D laser. Poses are 4x4 in both."""

from enum import Enum

import numpy as np

from .poses import Array, flattened, planar_pose

RIGHT_ANGLES = np.round([planar_pose(0, 0, k * np.pi / 2)[:3, :3] for k in (2, 1, 3)])


class Space(Enum):
    """The value lists the degrees of freedom, among x, y, z and the rotations about them."""

    SE2 = 0, 1, 5
    SE3 = 0, 1, 2, 3, 4, 5

    @classmethod
    def of(cls, is_planar: bool) -> "Space":
        return cls.SE2 if is_planar else cls.SE3

    @property
    def is_planar(self) -> bool:
        return self is Space.SE2

    @property
    def axes(self) -> Array:
        """(6, 3) or (6, 6): the degrees of freedom as columns."""
        return np.eye(6)[:, list(self.value)]

    def project(self, poses: Array) -> Array:
        """The nearest poses within it, as a new array. Takes one or a stack."""
        if self.is_planar:
            return np.reshape([flattened(pose) for pose in poses.reshape(-1, 4, 4)], poses.shape)
        return poses.copy()

    def symmetries(self, scatter: np.ndarray) -> np.ndarray:
        """Three rotations that lay walls on walls, given the 3x3 scatter of the walls' normals."""
        if self.is_planar:
            return RIGHT_ANGLES
        axes = np.linalg.eigh(scatter)[1].T
        return 2 * axes[:, :, None] * axes[:, None] - np.eye(3)
