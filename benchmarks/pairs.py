"""The real pairs of `pairs.csv`, and when a pose counts as right."""

import csv
import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pmc_registration.geometry.poses import Array, make_pose, pose_error, transform_points

RIGHT_WITHIN = {"lidar": (5.0, 2.0), "indoor": (15.0, 0.3), "object": (10.0, 0.01)}  # degrees, metres


def data_folder() -> Path:
    folder = Path(os.environ.get("PMC_DATA", ""))
    if not (folder / "pairs.csv").is_file():
        raise SystemExit("Set PMC_DATA to the folder that holds pairs.csv.")
    return folder


def load_scan(path: Path) -> Array:
    with np.load(path) as archive:
        return archive["points"].astype(np.float64)


@dataclass(frozen=True, eq=False)
class Pair:
    row: int
    family: str
    group: str
    kind: str
    overlap: float
    source_path: Path
    target_path: Path
    turn: Array
    """Applied to the source before registering, so that no pair starts near its answer."""
    truth: Array | None
    """None where the scans are unrelated."""

    def source(self) -> Array:
        return transform_points(self.turn, load_scan(self.source_path))

    def clouds(self) -> tuple[Array, Array]:
        return self.source(), load_scan(self.target_path)

    def error(self, transform: Array) -> tuple[float, float]:
        """Degrees and metres: at the sensor for LiDAR, and at the source's centroid otherwise."""
        if self.truth is None:
            return np.inf, np.inf
        at = np.zeros(3) if self.family == "lidar" else self.source().mean(axis=0)
        return pose_error(transform, self.truth, at)

    def is_right(self, transform: Array) -> bool:
        return bool(np.all(np.less_equal(self.error(transform), RIGHT_WITHIN[self.family])))


def load_pairs(data: Path) -> list[Pair]:
    with open(data / "pairs.csv", newline="") as table:
        return [_pair(number, row, data) for number, row in enumerate(csv.DictReader(table))]


def _pair(number: int, row: dict[str, str], data: Path) -> Pair:
    def matrix(letter: str, columns: int) -> Array:
        return np.array([[float(row[f"{letter}{i}{j}"]) for j in range(columns)] for i in range(3)])

    return Pair(
        row=number,
        family=row["family"],
        group=row["group"],
        kind=row["kind"],
        overlap=float(row["overlap"] or 0),
        source_path=data / row["source"],
        target_path=data / row["target"],
        turn=make_pose(matrix("S", 3), np.zeros(3)),
        truth=np.vstack([matrix("T", 4), [0, 0, 0, 1]]) if row["T00"] else None,
    )
