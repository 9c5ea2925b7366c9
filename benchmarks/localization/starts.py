"""`Localizer`, woken at many places of a drive with no guess: in real and simulated maps, and off the map.

A real drive's map is merged from its even scans, and the robot sees the odd ones.
"""

import argparse
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array, invert, pose_error, transform_points
from pmc_registration.registration import voxel_downsample
from scenarios.drives import Drive
from scenarios.pairs import UNDER_A_PERIOD, data_folder
from scenarios.places import PLACES

from ..markdown import Table

REAL = ("orchard", "mid360_campus", "nclt_loop")
PATIENCE = 20.0  # m of driving from each start


@dataclass(frozen=True)
class Start:
    path: float | None
    """To the first right fix."""
    is_wrong: bool
    searching: float
    """Seconds until then."""
    tracking: list[float]


def wake(localizer: pmc.Localizer, drive: Drive, rows: Iterable[int]) -> Start:
    localizer.reset()
    some, path, found, is_wrong, searching, tracking = list(rows), drive.path(), None, False, 0.0, []
    for row in some:
        began = time.perf_counter()
        fix = localizer.add(drive.scans[row], invert(drive.odometry[some[0]]) @ drive.odometry[row], row)
        if found is None:
            searching += time.perf_counter() - began
        else:
            tracking.append(time.perf_counter() - began)
        if fix is not None:
            is_right = np.less(pose_error(fix.transform, drive.truth[row]), UNDER_A_PERIOD).all()
            is_wrong |= not is_right
            found = float(path[row] - path[some[0]]) if is_right and found is None else found
    return Start(found, is_wrong, searching, tracking)


def starts(drive: Drive, rows: np.ndarray, count: int) -> Iterator[np.ndarray]:
    path = drive.path()[rows]
    return (rows[(path >= at) & (path <= at + PATIENCE)] for at in np.linspace(0, path[-1] - PATIENCE, count))


def setting(name: str, seed: int, variant: str) -> tuple[Drive, Array, np.ndarray]:
    """The drive, the map, and the scans that the robot sees."""
    if name in REAL:
        drive = Drive.read(data_folder() / "sequences" / name)
        placed = [transform_points(*both) for both in zip(drive.truth[::2], drive.scans[::2], strict=True)]
        return drive, voxel_downsample(np.vstack(placed), 0.1), np.arange(1, len(drive.scans), 2)
    rng = np.random.default_rng(seed)
    today = mapped = PLACES[name](rng)
    if variant == "changed":
        today, mapped = (today.on_another_day(rng, 0.18) for _ in range(2))
    drive = Drive.of_place(name, today, "16 beams", rng, seed)
    return drive, mapped.map(rng), np.arange(len(drive.scans))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.localization.starts", description=__doc__)
    parser.add_argument("--places", nargs="+", default=[*REAL, *PLACES])
    parser.add_argument("--variant", choices=["same", "changed", "unmapped"], default="same")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--starts", type=int, default=12)
    options = parser.parse_args()
    columns = ["map", "starts", "fixed", "wrong", "median path (m)", "tracking (ms)", "of a global register"]
    table = Table("Localisation", columns)
    for name in options.places:
        drive, points, rows = setting(name, options.seed, options.variant)
        site = pmc.prepare(points)
        localizer, runs = pmc.Localizer(site, time_budget=None), list(starts(drive, rows, options.starts))
        if options.variant == "unmapped":
            found = [
                wake(pmc.Localizer(drive.unmapped(points, run), time_budget=None), drive, run) for run in runs
            ]
        else:
            found = [wake(localizer, drive, run) for run in runs]
        paths = [start.path for start in found if start.path is not None]
        cells: list[float | None] = [None, None, None]
        if paths and (tracking := [seconds for start in found for seconds in start.tracking]):
            # The second call finds the map described.
            whole = [
                [pmc.register(drive.scans[run[0]], site, time_budget=None) for _ in range(2)] for run in runs
            ]
            ratio = np.median(tracking) / np.median([again.times["total"] for _, again in whole])
            cells = [float(np.median(paths)), 1e3 * float(np.median(tracking)), float(ratio)]
        table.row(name, len(found), len(paths), sum(start.is_wrong for start in found), *cells)


if __name__ == "__main__":
    main()
