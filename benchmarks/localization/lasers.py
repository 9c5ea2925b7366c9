"""Global localisation of real 2D lasers in occupancy grids, beside correlative matching."""

import time

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import pose_error
from scenarios.laser_suites import LOGS, grid_of_drive, read_log
from scenarios.pairs import UNDER_A_PERIOD, data_folder

from ..markdown import Table
from .correlative import Correlative
from .starts import starts, wake


def main() -> None:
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
    for drive in (read_log(data_folder(), name) for name in LOGS):
        walls = Cloud.of_grid(grid_of_drive(drive, range(0, len(drive.scans), 2)))
        localizer, baseline = pmc.Localizer(walls, time_budget=None), Correlative(walls.points)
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


if __name__ == "__main__":
    main()
