"""Loop closure on the logs of real 2D lasers."""

import time

import pmc_registration as pmc
from scenarios.laser_suites import LOGS, read_log
from scenarios.pairs import data_folder

from ..markdown import Table, share


def main() -> None:
    table = Table("Loops", ["log", "revisits found", "loops", "false", "RMS before (m)", "after", "took (s)"])
    for drive in (read_log(data_folder(), name) for name in LOGS):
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
            *(drive.fitted_error(stamps, poses) for poses in (drive.odometry[rows], corrected)),
            time.perf_counter() - began,
        )


if __name__ == "__main__":
    main()
