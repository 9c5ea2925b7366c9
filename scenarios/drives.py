"""Runs with a true path and drifting odometry, and how loops on them are judged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from pmc_registration.geometry.poses import (
    Array,
    invert,
    make_pose,
    nearest_rotation,
    pose_error,
    rotation_from_vector,
)
from pmc_registration.io.trajectories import read_trajectory

from .pairs import RIGHT_WITHIN, UNDER_A_PERIOD, load_scan
from .places import PLACES, SENSORS, Place


@dataclass(frozen=True)
class Standard:
    """Metres. A revisit comes `near` to somewhere passed `earlier`, and a loop `within` a path finds it."""

    near: float
    earlier: float
    within: float
    right: tuple[float, float]


STREETS = Standard(15.0, 50.0, 10.0, RIGHT_WITHIN["lidar"])
AISLES = Standard(2.0, 30.0, 5.0, UNDER_A_PERIOD)


def scan_files(folder: Path) -> list[Path]:
    return [folder / line for line in (folder / "scans.txt").read_text().split()]


@dataclass(frozen=True, eq=False)
class Drive:
    name: str
    scans: Sequence[Array]
    stamps: Array
    truth: Array
    odometry: Array
    standard: Standard = STREETS

    @classmethod
    def read(cls, folder: Path) -> "Drive":
        scans = [load_scan(path) for path in scan_files(folder)]
        stamps, truth = read_trajectory(folder / "truth.tum")
        assert stamps is not None
        odometry = read_trajectory(folder / "odometry.tum")[1]
        return cls(
            folder.name, scans, stamps, truth, odometry, AISLES if folder.name == "orchard" else STREETS
        )

    @classmethod
    def through(cls, name: str, seed: int) -> "Drive":
        """A simulated place, at 1 m/s on wheels. The seed also picks the sensor."""
        rng = np.random.default_rng(seed)
        return cls.of_place(name, PLACES[name](rng), list(SENSORS)[seed % len(SENSORS)], rng, seed)

    @classmethod
    def of_place(cls, name: str, place: Place, sensor: str, rng: np.random.Generator, seed: int) -> "Drive":
        truth = place.drive()
        scans = [place.scan(pose, sensor, rng) for pose in truth]
        return cls(name, scans, np.arange(len(truth), dtype=float), truth, wheels(truth, 1, seed), AISLES)

    def backwards(self) -> "Drive":
        truth, odometry = self.truth[::-1], self.odometry[::-1]
        stamps = self.stamps[0] + self.stamps[-1] - self.stamps[::-1]
        odometry = truth[0] @ invert(odometry[0]) @ odometry
        return replace(self, scans=self.scans[::-1], stamps=stamps, truth=truth, odometry=odometry)

    def drifting(self, factor: float, seed: int = 0) -> "Drive":
        return replace(self, odometry=drift(self.truth, factor, seed))

    def remounted(self, T_old_new: Array) -> "Drive":
        """The same drive with the sensor rotated on its mount."""
        scans = [scan @ T_old_new[:3, :3] for scan in self.scans]
        return replace(self, scans=scans, truth=self.truth @ T_old_new, odometry=self.odometry @ T_old_new)

    def unmapped(self, the_map: Array, rows: np.ndarray, metres: float = 12.0) -> Array:
        """The map without all that lies near these scans' poses."""
        distances = cKDTree(self.truth[rows, :2, 3]).query(the_map[:, :2], distance_upper_bound=metres)[0]
        return the_map[np.isinf(distances)]

    def path(self) -> Array:
        return np.append(0, np.linalg.norm(np.diff(self.truth[:, :3, 3], axis=0), axis=1).cumsum())

    def rows(self, stamps: Iterable[float]) -> np.ndarray:
        return np.searchsorted(self.stamps, list(stamps))

    def revisits(self) -> np.ndarray:
        path, places = self.path(), self.truth[:, :3, 3]
        before = np.searchsorted(path, path - self.standard.earlier)
        gaps = (
            np.linalg.norm(places[:end] - place, axis=1) for place, end in zip(places, before, strict=True)
        )
        return np.flatnonzero([(gap < self.standard.near).any() for gap in gaps])

    def revisits_found(self, sources: Iterable[int]) -> int:
        """How many revisits have one of these scans, the later ends of right loops, a short drive away."""
        path = self.path()
        ends = path[np.array(list(sources), int)]
        return sum(bool((np.abs(ends - path[row]) <= self.standard.within).any()) for row in self.revisits())

    def error(self, source: int, target: int, transform: Array) -> tuple[float, float]:
        return pose_error(transform, invert(self.truth[target]) @ self.truth[source])

    def is_right(self, source: int, target: int, transform: Array) -> bool:
        return bool(np.less_equal(self.error(source, target, transform), self.standard.right).all())

    def position_error(self, stamps: Array, poses: Array) -> float:
        """Root mean square, from the same start."""
        truth = self.truth[self.rows(stamps)]
        gaps = (truth[0] @ invert(poses[0]) @ poses - truth)[:, :3, 3]
        return float(np.sqrt((gaps**2).sum(axis=1).mean()))

    def fitted_error(self, stamps: Array, poses: Array) -> float:
        """The same after the best rigid fit."""
        a, b = (one[:, :3, 3] - one[:, :3, 3].mean(axis=0) for one in (self.truth[self.rows(stamps)], poses))
        return float(np.sqrt(np.square(a - b @ nearest_rotation(a.T @ b).T).sum(axis=1).mean()))


def drift(truth: Array, factor: float, seed: int = 0) -> Array:
    """Odometry for a true path.

    A factor of 1 drifts like odometry.tum; a negative one drifts the other way.
    """
    rng, poses = np.random.default_rng(seed), [truth[0]]
    for step in np.linalg.inv(truth[:-1]) @ truth[1:]:
        length = np.linalg.norm(step[:3, 3])
        rotation = np.radians(rng.normal(0, 0.03 * length**0.5, 3) + np.array([0, 0, 0.015 * length]))
        error = make_pose(
            rotation_from_vector(factor * rotation), factor * rng.normal(0, 0.01 * length**0.5, 3)
        )
        poses.append(poses[-1] @ step @ error)
    return np.array(poses)


def wheels(truth: Array, heading_drift: float, seed: int = 0) -> Array:
    """Steps 1% too long. A `heading_drift` of 1 wanders 0.1° a step, about a bias of 0.02°."""
    rng, poses = np.random.default_rng(seed), [truth[0]]
    for step in invert(truth[:-1]) @ truth[1:]:
        rotation = rotation_from_vector([0, 0, heading_drift * np.radians(rng.normal(0.02, 0.1))])
        poses.append(poses[-1] @ make_pose(step[:3, :3] @ rotation, 1.01 * step[:3, 3]))
    return np.array(poses)
