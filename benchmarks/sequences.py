"""Runs with a true path and drifting odometry, and how loops on them are judged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pmc_registration.geometry.poses import Array, invert, make_pose, pose_error, rotation_from_vector
from pmc_registration.io.trajectories import read_trajectory

from .pairs import RIGHT_WITHIN, load_scan

# Metres. A revisit comes this near to somewhere passed this much earlier, and is found by a loop within this
# path.
NEAR, EARLIER, WITHIN = 15.0, 50.0, 10.0


def scan_files(folder: Path) -> list[Path]:
    return [folder / line for line in (folder / "scans.txt").read_text().split()]


@dataclass(frozen=True, eq=False)
class Drive:
    name: str
    scans: Sequence[Array]
    stamps: Array
    truth: Array
    odometry: Array

    @classmethod
    def read(cls, folder: Path) -> "Drive":
        scans = [load_scan(path) for path in scan_files(folder)]
        stamps, truth = read_trajectory(folder / "truth.tum")
        assert stamps is not None
        return cls(folder.name, scans, stamps, truth, read_trajectory(folder / "odometry.tum")[1])

    def backwards(self) -> "Drive":
        truth, odometry = self.truth[::-1], self.odometry[::-1]
        stamps = self.stamps[0] + self.stamps[-1] - self.stamps[::-1]
        return Drive(self.name, self.scans[::-1], stamps, truth, truth[0] @ invert(odometry[0]) @ odometry)

    def drifting(self, factor: float, seed: int = 0) -> "Drive":
        return replace(self, odometry=drift(self.truth, factor, seed))

    def remounted(self, T_old_new: Array) -> "Drive":
        """The same drive with the sensor turned on its mount."""
        scans = [scan @ T_old_new[:3, :3] for scan in self.scans]
        return Drive(self.name, scans, self.stamps, self.truth @ T_old_new, self.odometry @ T_old_new)

    def path(self) -> Array:
        return np.append(0, np.linalg.norm(np.diff(self.truth[:, :3, 3], axis=0), axis=1).cumsum())

    def rows(self, stamps: Iterable[float]) -> np.ndarray:
        return np.searchsorted(self.stamps, list(stamps))

    def revisits(self) -> np.ndarray:
        path, places = self.path(), self.truth[:, :3, 3]
        before = np.searchsorted(path, path - EARLIER)
        gaps = (
            np.linalg.norm(places[:end] - place, axis=1) for place, end in zip(places, before, strict=True)
        )
        return np.flatnonzero([(gap < NEAR).any() for gap in gaps])

    def revisits_found(self, sources: Iterable[int]) -> int:
        """How many revisits have one of these scans, the later ends of right loops, a short drive away."""
        path = self.path()
        ends = path[np.array(list(sources), int)]
        return sum(bool((np.abs(ends - path[row]) <= WITHIN).any()) for row in self.revisits())

    def error(self, source: int, target: int, transform: Array) -> tuple[float, float]:
        return pose_error(transform, invert(self.truth[target]) @ self.truth[source])

    def is_right(self, source: int, target: int, transform: Array) -> bool:
        return bool(np.less_equal(self.error(source, target, transform), RIGHT_WITHIN["lidar"]).all())

    def position_error(self, stamps: Array, poses: Array) -> float:
        """Root mean square, from the same start."""
        truth = self.truth[self.rows(stamps)]
        gaps = (truth[0] @ invert(poses[0]) @ poses - truth)[:, :3, 3]
        return float(np.sqrt((gaps**2).sum(axis=1).mean()))


def drift(truth: Array, factor: float, seed: int = 0) -> Array:
    """Odometry for a true path.

    A factor of 1 drifts like odometry.tum; a negative one veers the other way.
    """
    rng, poses = np.random.default_rng(seed), [truth[0]]
    for step in np.linalg.inv(truth[:-1]) @ truth[1:]:
        length = np.linalg.norm(step[:3, 3])
        turn = np.radians(rng.normal(0, 0.03 * length**0.5, 3) + np.array([0, 0, 0.015 * length]))
        error = make_pose(rotation_from_vector(factor * turn), factor * rng.normal(0, 0.01 * length**0.5, 3))
        poses.append(poses[-1] @ step @ error)
    return np.array(poses)
