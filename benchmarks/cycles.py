"""Covariances on real scans, with no truth: A to B, B to C and C to A must close within their region."""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.motions import Motion

from .covariance import CHI2_95, CHI2_MEDIAN, covered
from .markdown import Table
from .pairs import data_folder, load_pairs, loader
from .sequences import scan_files
from .workers import prepared

Triple = tuple[Path, ...]

# By the start of a group's name in the tables of pairs.
IN_TABLES = {
    "64-beam LiDAR (KITTI)": ("kitti",),
    "laser scanner on a tripod (ETH)": ("eth",),
    "solid-state LiDAR (E1R)": ("e1r_office_scan",),
    "LiDAR in a hall (BALM)": ("balm_hall",),
    "maps of a mine": ("mine_tunnel",),
    "fused depth frames (3DMatch)": ("3dmatch",),
    "raw depth frames (Kinect)": ("kinect_frames",),
    "range scans of objects": ("bunny", "dragon", "parasaurolophus"),
}
ALONG_DRIVES = {
    "32-beam LiDAR (NCLT)": ("nclt_loop", "nclt_20130110"),
    "Livox Mid-360": ("mid360_campus",),
    "LiDAR in an orchard": ("orchard",),
}


def triples(data: Path, sensor: str) -> list[Triple]:
    """Scans of which one overlaps the two others, or which a drive took shortly after each other."""
    if sensor in ALONG_DRIVES:
        drives = [scan_files(data / "sequences" / name) for name in ALONG_DRIVES[sensor]]
        return [
            (files[k], files[k + 1 + k % 2], files[k + 3 + k % 3])
            for files in drives
            for k in range(len(files) - 5)
        ]
    partners = defaultdict(set)
    for pair in (*load_pairs(data), *load_pairs(data, "field_pairs.csv")):
        if pair.truth is not None and pair.group.startswith(IN_TABLES[sensor]):
            partners[pair.paths[0]].add(pair.paths[1])
            partners[pair.paths[1]].add(pair.paths[0])
    return sorted({tuple(sorted([b, *ends])) for b in partners for ends in combinations(partners[b], 2)})


@lru_cache(1000)
def motion(source: Path, target: Path) -> Motion | None:
    result = pmc.register(prepared(loader(source)), prepared(loader(target)), time_budget=None, attempts=2)
    return Motion.from_ros(result.transform, result.covariance) if result.accepted else None


def squared_misses(some: Sequence[Triple], wanted: int) -> np.ndarray:
    """Of the first cycles whose three poses are all accepted."""
    squares: list[float] = []
    for a, b, c in some:
        if len(squares) < wanted and (ca := motion(c, a)) and (bc := motion(b, c)) and (ab := motion(a, b)):
            squares.append(float((ca @ bc @ ab).squared_miss()))
    return np.array(squares)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.cycles", description=__doc__)
    parser.add_argument("--cycles", type=int, default=60, help="for each sensor, at most")
    parser.add_argument("--seed", type=int, default=1, help="the calibration drew its cycles with 0")
    options = parser.parse_args()
    columns = ["sensor", "cycles", f"χ² under {CHI2_95}", f"median χ² ({CHI2_MEDIAN})"]
    table = Table("Cycles that close within their 95% region", columns)
    for sensor in (*ALONG_DRIVES, *IN_TABLES):
        some = triples(data_folder(), sensor)
        order = np.random.default_rng(options.seed).permutation(len(some))[: 3 * options.cycles]
        squares = squared_misses([some[k] for k in order], options.cycles)
        table.row(sensor, len(squares), covered(squares), float(np.median(squares)))


if __name__ == "__main__":
    main()
