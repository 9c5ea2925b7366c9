"""Pairs of 2D laser scans, from real logs and from the places that repeat, and their speed."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from scenarios.laser_suites import LOGS, logged, simulated
from scenarios.pairs import Pair, data_folder, load_pairs
from scenarios.places import PLACES

from ..markdown import Table, share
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


if __name__ == "__main__":
    pairs(data_folder())
    speed(data_folder())
