"""`LoopCloser.merge` on drives that are cut into four runs, which are given out of order."""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert
from scenarios.drives import Drive
from scenarios.laser_suites import LOGS, read_log
from scenarios.pairs import data_folder
from scenarios.places import PLACES, SENSORS

from ..markdown import Table

ORDER = 0, 2, 1, 3
SHARED = 15.0  # metres before and after each cut, which both runs drive


def pieces(drive: Drive) -> Iterator[np.ndarray]:
    """Where two runs overlap, they take the scans in turn."""
    path = drive.path()
    cuts = np.linspace(0, path[-1], len(ORDER) + 1)
    is_shared = np.abs(path[:, None] - cuts[1:-1]).min(axis=1) < SHARED
    for k, (start, end) in enumerate(pairwise(cuts)):
        rows = np.flatnonzero((path > start - SHARED) & (path < end + SHARED))
        yield rows[~is_shared[rows] | (rows % 2 == k % 2)]


def simulated(name: str, seed: int) -> tuple[list[Drive], Drive]:
    """Four days, with each sensor in turn. The stranger has the same structure, and half of the goods."""
    rng, sensors = np.random.default_rng(seed), list(SENSORS)
    place = PLACES[name](rng)
    other = replace(place, goods=place.goods[::2])
    days = [replace(place, goods=place.goods[1::2]).on_another_day(rng, 0.02) for _ in ORDER]
    drives = [Drive.of_place(name, day, sensors[k % 3], rng, k) for k, day in enumerate([*days, other])]
    return drives[:-1], drives[-1]


def measure(drives: list[Drive], stranger: Drive | None) -> tuple[int, int, int, float, float]:
    """Runs in the map, loops between runs and the false ones, the RMS error in metres, and seconds."""
    whole, rows = drives[0], list(pieces(drives[0]))
    runs = [(drives[k], rows[k]) for k in ORDER] + ([(stranger, rows[0])] if stranger else [])
    with TemporaryDirectory() as folder:
        paths = [Path(folder, f"{k}.npz") for k in range(len(runs))]
        for k, ((drive, own), path) in enumerate(zip(runs, paths, strict=True)):
            closer, origin = pmc.LoopCloser(time_budget=None), invert(drive.odometry[own[0]])
            for row in own.tolist():
                closer.add(drive.scans[row], origin @ drive.odometry[row], k * len(whole.scans) + row)
            closer.save(path)
        began = time.perf_counter()
        merged = pmc.LoopCloser.merge(paths, time_budget=None)
        seconds = time.perf_counter() - began
    (stamps, poses), shown = merged.trajectory(), merged.in_map()
    owners, scans = np.divmod(stamps.astype(int), len(whole.scans))
    loops = [loop for loop in merged.loops if not loop.same_session]
    false = sum(
        owners[one.source_id] == len(ORDER)
        or not whole.is_right(scans[one.source_id], scans[one.target_id], one.transform)
        for one in loops
    )
    return (
        len(set(owners[shown])),
        len(loops),
        false,
        whole.fitted_error(whole.stamps[scans[shown]], poses[shown]),
        seconds,
    )


def main() -> None:
    folder = data_folder() / "sequences"
    parser = argparse.ArgumentParser(prog="python -m benchmarks.multiway.runs", description=__doc__)
    parser.add_argument(
        "--drives", nargs="+", default=[*sorted(one.name for one in folder.iterdir()), *LOGS, *PLACES]
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    table = Table("Four runs", ["drive", "runs joined", "loops between runs", "false", "error (m)", "s"])
    for name in options.drives:
        if name in PLACES:
            table.row(name, *measure(*simulated(name, options.seed)))
        else:
            drive = read_log(data_folder(), name) if name in LOGS else Drive.read(folder / name)
            table.row(name, *measure([drive] * len(ORDER), None))


if __name__ == "__main__":
    main()
