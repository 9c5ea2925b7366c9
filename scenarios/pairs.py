"""Pairs of clouds with their truth, and when a pose counts as right."""

import csv
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array, make_pose, pose_error, transform_points

RIGHT_WITHIN = {"lidar": (5.0, 2.0), "indoor": (15.0, 0.3), "object": (10.0, 0.01)}  # degrees, metres
UNDER_A_PERIOD = 5.0, 1.0  # for LiDAR where places repeat


def data_folder() -> Path:
    folder = Path(os.environ.get("PMC_DATA", ""))
    if not (folder / "pairs.csv").is_file():
        raise SystemExit("Set PMC_DATA to the folder that holds pairs.csv.")
    return folder


def load_scan(path: Path) -> Array:
    with np.load(path) as archive:
        return archive["points"].astype(np.float64)


@cache
def loader(path: Path) -> Callable[[], Array]:
    """The same object for the same scan, so that it can be a key."""
    return partial(load_scan, path)


@lru_cache(2)
def prepared(load: Callable[[], Array]) -> pmc.PreparedCloud:
    """A map that pairs in a row share is described once."""
    cloud = load()
    return cloud if isinstance(cloud, pmc.PreparedCloud) else pmc.prepare(cloud, threads=1)


@dataclass(frozen=True, eq=False)
class Pair:
    family: str
    group: str
    kind: str
    source: Callable[[], Array]
    target: Callable[[], Array]
    truth: Array | None
    """None where the scans are unrelated."""
    within: tuple[float, float]
    at_sensor: bool = True
    """Whether the distance is measured there, or at the source's centroid."""
    overlap: float = 0.0
    paths: tuple[Path, ...] = ()
    rotation: Array = field(default_factory=lambda: np.eye(4))
    """That was given to the scan in the source's file."""

    def clouds(self) -> tuple[Array, Array]:
        return self.source(), self.target()

    @cached_property
    def _measured_at(self) -> Array:
        return np.zeros(3) if self.at_sensor else self.source().mean(axis=0)

    def error(self, transform: Array) -> tuple[float, float]:
        """Degrees and metres."""
        return (
            (np.inf, np.inf) if self.truth is None else pose_error(transform, self.truth, self._measured_at)
        )

    def is_right(self, transform: Array) -> bool:
        return bool(np.all(np.less_equal(self.error(transform), self.within)))


def load_pairs(data: Path, table: str = "pairs.csv") -> list[Pair]:
    """Of pairs.csv or field_pairs.csv."""
    with open(data / table, newline="") as file:
        return [_pair(row, data, table != "pairs.csv") for row in csv.DictReader(file)]


def _pair(row: dict[str, str], data: Path, is_field: bool) -> Pair:
    def matrix(letter: str, columns: int) -> Array:
        return np.array([[float(row[f"{letter}{i}{j}"]) for j in range(columns)] for i in range(3)])

    is_lidar, paths = row["family"] == "lidar", (data / row["source"], data / row["target"])
    rotation = make_pose(matrix("S", 3), 0)  # so that no pair starts near its answer
    return Pair(
        family=row["family"],
        group=row["group"],
        kind=row["kind"],
        source=lambda: transform_points(rotation, load_scan(paths[0])),
        target=loader(paths[1]),
        truth=np.vstack([matrix("T", 4), [0, 0, 0, 1]]) if row["T00"] else None,
        within=UNDER_A_PERIOD if is_lidar and is_field else RIGHT_WITHIN[row["family"]],
        at_sensor=is_lidar and not is_field,
        overlap=float(row["overlap"] or 0),
        paths=paths,
        rotation=rotation,
    )
