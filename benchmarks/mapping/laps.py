"""The same 60 m, there and back, ten times with 16 beams: the last lap against the second.

python -m benchmarks.mapping.laps
"""

import tempfile
import time
from pathlib import Path

import numpy as np

from pmc_registration import LoopCloser
from scenarios.drives import wheels
from scenarios.places import car_park, hotel, warehouse

from ..markdown import Table

LAPS = 10


def main() -> None:
    table = Table("Lap ten against lap two", ["place", "stored size", "time", "keyframes", "of them pruned"])
    for make in warehouse, car_park, hotel:
        place = make(rng := np.random.default_rng(0))
        there = place.drive()[:60]
        truth, closer, laps = np.vstack([there, there[::-1]] * LAPS), LoopCloser(time_budget=None), []
        odometry = wheels(truth, 1)
        for rows in np.split(np.arange(len(truth)), LAPS):
            scans, start = [place.scan(truth[row], "16 beams", rng) for row in rows], time.process_time()
            for row, scan in zip(rows, scans, strict=True):
                closer.add(scan, odometry[row], float(row))
            spent = time.process_time() - start
            with tempfile.TemporaryDirectory() as folder:
                closer.save(path := Path(folder, "keyframes.npz"))
                laps.append((path.stat().st_size, spent))
        table.row(make.__name__, *np.divide(laps[-1], laps[1]).tolist(), len(closer), closer.counts["pruned"])


if __name__ == "__main__":
    main()
