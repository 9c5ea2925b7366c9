"""2D lasers, on real logs and in the places that repeat: pairs, their speed, loops and localisation."""

import argparse
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

import pmc_registration as pmc
from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import Array, pose_error

from .correlative import Correlative
from .laser_suites import LOGS, grid_of_drive, logged, read_log, simulated
from .localization import starts, wake
from .markdown import Table, share
from .pairs import UNDER_A_PERIOD, Pair, data_folder, load_pairs
from .places import PLACES
from .trust import trial


def pairs(data: Path) -> None:
    table = Table("Pairs", ["place", "pairs", "count", "right", "right and accepted", "false accepts"])
    suites: list[Iterable[Pair]] = [
        logged(data, name, 0, 300, kind) for name in LOGS for kind in ("near", "far")
    ]
    for name in PLACES:
        both = [pair for seed in range(6) for pair in simulated(name, seed, 16, 24)]
        suites += [[pair for pair in both if pair.kind == kind] for kind in ("near", "anywhere")]
    for some in map(list, suites):
        right, accepted = np.array([(one.right, one.accepted) for one in map(trial, some)]).T
        shares = (share(flags.sum(), len(some)) for flags in (right, right & accepted))
        table.row(some[0].group, some[0].kind, len(some), *shares, (accepted & ~right).sum())


def speed(data: Path) -> None:
    """The two kinds take turns, so that both meet the same machine."""
    solid = [pair for pair in load_pairs(data) if pair.family == "lidar" and pair.truth is not None][::6]
    planar = [pair for name in LOGS for pair in logged(data, name, 0, len(solid), "near")]
    table = Table("A true pair, median ms", ["threads", "3D LiDAR", "2D laser", "ratio"])
    for threads in (1, 2):
        times = [
            [
                1e3 * pmc.register(*one.clouds(), threads=threads).times["total"]
                for one in (pair, *planar[k :: len(solid)])
            ]
            for k, pair in enumerate(solid)
        ]
        slow, quick = (float(np.median(part)) for part in np.split(np.array(times), [1], axis=1))
        table.row(threads, slow, quick, quick / slow)


def loops(data: Path) -> None:
    table = Table("Loops", ["log", "revisits found", "loops", "false", "RMS before (m)", "after", "took (s)"])
    for drive in (read_log(data, name) for name in LOGS):
        closer, began = pmc.LoopCloser(time_budget=None), time.perf_counter()
        found = [
            loop
            for one in zip(drive.scans, drive.odometry, drive.stamps, strict=True)
            for loop in closer.add(*one)
        ]
        stamps, corrected = closer.trajectory()
        ends = [(*drive.rows([loop.source_stamp, loop.target_stamp]), loop.transform) for loop in found]
        right, rows = [end[0] for end in ends if drive.is_right(*end)], drive.rows(stamps)
        table.row(
            drive.name,
            share(drive.revisits_found(right), len(drive.revisits())),
            len(found),
            len(found) - len(right),
            *(_fitted_error(poses, drive.truth[rows]) for poses in (drive.odometry[rows], corrected)),
            time.perf_counter() - began,
        )


def _fitted_error(poses: Array, truth: Array) -> float:
    a, b = (one[:, :3, 3] - one[:, :3, 3].mean(axis=0) for one in (truth, poses))
    return float(Rotation.align_vectors(a, b)[1] / np.sqrt(len(a)))


def localize(data: Path) -> None:
    columns = [
        "log",
        "starts",
        "fixed",
        "wrong",
        "median path (m)",
        "to a fix (s)",
        "correlative: right",
        "s",
    ]
    table = Table("Localisation", columns)
    for drive in (read_log(data, name) for name in LOGS):
        walls = Cloud.of_grid(grid_of_drive(drive, range(0, len(drive.scans), 2)))
        localizer, baseline = pmc.Localizer(walls, time_budget=None), Correlative(walls)
        runs = list(starts(drive, np.arange(1, len(drive.scans), 2), 24))
        found, began = [wake(localizer, drive, run) for run in runs], time.perf_counter()
        errors = [pose_error(baseline.pose_of(drive.scans[run[0]]), drive.truth[run[0]]) for run in runs]
        spent, paths = time.perf_counter() - began, [start.path for start in found if start.path is not None]
        table.row(
            drive.name,
            len(runs),
            len(paths),
            sum(start.is_wrong for start in found),
            float(np.median(paths)),
            float(np.median([start.searching for start in found])),
            np.less(errors, UNDER_A_PERIOD).all(axis=1).sum(),
            spent / len(runs),
        )


def main() -> None:
    parts = {part.__name__: part for part in (pairs, speed, loops, localize)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.lasers", description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        parts[name](data_folder())


if __name__ == "__main__":
    main()
