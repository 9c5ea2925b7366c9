"""Maps of simulated places from 64 beams: what moved, beside DUFOMap; the grid; and a later day.

python -m benchmarks.mapping.maps [--seed 0] [--no-peer]

pip install --no-deps --target out/peer dufomap==1.1.1, and put that folder on PYTHONPATH.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import Array, transform_points
from pmc_registration.io.map_yaml import read_grid
from scenarios.drives import Drive
from scenarios.mapping import Crowd, TwoDays, merged, ramp
from scenarios.places import car_park, hotel, office, warehouse

from ..markdown import Table

SENSOR = "64 beams"


def add_all(closer: LoopCloser, drive: Drive) -> LoopCloser:
    for scan in zip(drive.scans, drive.odometry, drive.stamps, strict=True):
        closer.add(*scan)
    return closer


def dufomap_of(drive: Drive) -> tuple[Array, float]:
    """At the settings of its paper, and given the true poses. With its seconds of processor time."""
    from dufomap import dufomap

    peer, pairs, start = (
        dufomap(0.1, 0.2, 1, num_threads=1),
        list(zip(drive.scans, drive.truth, strict=True)),
        time.process_time(),
    )
    for scan, pose in pairs:
        peer.run(scan, pose)
    peer.oncePropagateCluster(if_propagate=True)
    labels = [peer.segment(scan, pose) for scan, pose in pairs]
    spent = time.process_time() - start
    return merged(
        transform_points(pose, scan[moved == 0]) for (scan, pose), moved in zip(pairs, labels, strict=True)
    ), spent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-peer", action="store_true")
    arguments = parser.parse_args()
    columns = ["place", "kept", "removed", "grid: path free", "floor free", "obstacles missed"]
    table = Table(
        "Among people", columns + ["DUFOMap: kept", "removed", "its time over ours"] * (not arguments.no_peer)
    )
    for make in warehouse, car_park, hotel, office, ramp:
        crowd = Crowd.in_place(make(rng := np.random.default_rng(arguments.seed)), SENSOR, rng)
        closer, start = add_all(LoopCloser(time_budget=None), crowd.drive), time.process_time()
        cloud, spent = closer.merged_map(0.1), time.process_time() - start
        with tempfile.TemporaryDirectory() as folder:
            closer.write_grid(path := Path(folder, "map.yaml"))
            grid = read_grid(path)
        cells = [f"{share:.3f}" for share in (*crowd.judge_cloud(cloud), *crowd.judge_grid(grid))]
        if not arguments.no_peer:
            theirs, seconds = dufomap_of(crowd.drive)
            cells += [*(f"{share:.3f}" for share in crowd.judge_cloud(theirs)), f"{seconds / spent:.1f}"]
        table.row(make.__name__, *cells)

    table = Table("A later day", ["place", "added", "kept", "dropped"])
    for make in warehouse, car_park:
        days = TwoDays.in_place(make(rng := np.random.default_rng(arguments.seed)), SENSOR, rng)
        add_all(closer := LoopCloser(time_budget=None), days.first).start_session()
        cloud = add_all(closer, days.second).merged_map(0.1)
        table.row(make.__name__, *(f"{share:.3f}" for share in days.judge(cloud)))


if __name__ == "__main__":
    main()
