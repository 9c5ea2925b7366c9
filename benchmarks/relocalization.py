"""Finds single scans in a map with no initial guess, as the node does when it relocalises.

Each map is merged from every other scan of a drive. The scans between, turned at random, are the queries; the
scans of the other drives must all be refused.
"""

import argparse
import resource
import time

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import (
    Array,
    invert,
    make_pose,
    pose_error,
    rotation_from_vector,
    transform_points,
)

from .markdown import Table, share
from .pairs import RIGHT_WITHIN, data_folder
from .sequences import Drive

MAPPED = ("nclt_loop", "kittiraw_b")
SITES = (*MAPPED, "balm_hall")
LARGE_MAP = 5_000_000  # points


def merged(drive: Drive) -> Array:
    return np.vstack(
        [transform_points(*both) for both in zip(drive.truth[::2], drive.scans[::2], strict=True)]
    )


def locate(drive: Drive, row: int, site: pmc.PreparedCloud) -> tuple[pmc.Registration, bool]:
    """The result, and whether it is right if `site` is the drive's own map."""
    turn = make_pose(rotation_from_vector([0, 0, np.random.default_rng(row).uniform(0, 2 * np.pi)]), 0)
    result = pmc.register(transform_points(turn, drive.scans[row]), site, time_budget=None, threads=2)
    error = pose_error(result.transform, drive.truth[row] @ invert(turn))
    return result, bool(np.all(np.less_equal(error, RIGHT_WITHIN["lidar"])))


def accuracy(drives: dict[str, Drive], every: int) -> None:
    columns = ["map", "points", "queries", "found", "wrongly accepted", "other sites", "of those accepted"]
    table = Table("Relocalisation", [*columns, "median ms"])
    for name in MAPPED:
        site = pmc.prepare(merged(drives[name]))
        own = [locate(drives[name], row, site) for row in range(1, len(drives[name].scans), 2 * every)]
        foreign = [
            locate(drive, row, site)[0].accepted
            for other, drive in drives.items()
            if other != name
            for row in range(0, len(drive.scans), every * (1 + len(drive.scans) // 60))
        ]
        table.row(
            name,
            f"{len(site):,}",
            len(own),
            share(sum(result.accepted and right for result, right in own), len(own)),
            sum(result.accepted and not right for result, right in own),
            len(foreign),
            sum(foreign),
            1e3 * float(np.median([result.times["total"] for result, _ in own])),
        )


def large_map(drive: Drive) -> None:
    """The drive's map, filled up with jittered copies of its own points."""
    rng, real = np.random.default_rng(0), merged(drive).astype(np.float32)
    points = np.resize(real, (LARGE_MAP, 3))
    for first in range(len(real), LARGE_MAP, 100_000):
        part = points[first : first + 100_000]
        part += rng.normal(0, 0.03, part.shape)
    began = time.perf_counter()
    site = pmc.prepare(points)
    preparing = time.perf_counter() - began
    results = [locate(drive, row, site) for row in range(1, len(drive.scans), 10)]
    times = [result.times["total"] for result, _ in results]
    columns = [
        "points",
        "prepare s",
        "first query s",
        "median query s",
        "slowest s",
        "found",
        "process peak MB",
    ]
    found = share(sum(result.accepted and right for result, right in results), len(results))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    Table("A large map", columns).row(
        f"{LARGE_MAP:,}", preparing, times[0], float(np.median(times)), max(times), found, peak
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="use every Nth query")
    options = parser.parse_args()
    drives = {name: Drive.read(data_folder() / "sequences" / name) for name in SITES}
    if options.every == 1:
        large_map(drives[MAPPED[0]])
    accuracy(drives, options.every)


if __name__ == "__main__":
    main()
