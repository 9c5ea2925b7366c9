"""The path's error on real drives: with no loop, with perfect odometry, with gravity, and beside KISS-SLAM.

python -m benchmarks.mapping.paths [--no-peer]

Give the peer a folder of its own, and put that on PYTHONPATH:
pip install --no-deps --target out/peer kiss-slam==0.0.2 map-closures==2.2.0
"""

import argparse
import time
from dataclasses import replace

import numpy as np

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import UP, Array, make_pose, rotation_between
from scenarios.drives import Drive
from scenarios.laser_suites import LOGS, read_log
from scenarios.pairs import data_folder

from ..markdown import Table

FIRST = 70  # scans
GRAVITY_NOISE = np.radians(0.5)


def path_of(drive: Drive, gravity: Array | None = None, **settings: int) -> tuple[Array, Array]:
    closer = LoopCloser(time_budget=None, **settings)
    for row, scan in enumerate(drive.scans):
        closer.add(
            scan, drive.odometry[row], drive.stamps[row], gravity=None if gravity is None else gravity[row]
        )
    return closer.trajectory()


def height_error(drive: Drive, has_gravity: bool) -> float:
    """The references need not have z up, so the plane of the path counts as level."""
    normal = np.linalg.svd(drive.truth[:, :3, 3] - drive.truth[:, :3, 3].mean(axis=0), full_matrices=False)[
        2
    ][2]
    truth = make_pose(rotation_between(normal * np.sign(normal[2]), UP), 0) @ drive.truth
    level = replace(drive, odometry=truth[0] @ np.linalg.inv(drive.odometry[0]) @ drive.odometry)
    gravity = np.random.default_rng(0).normal(-truth[:, 2, :3], GRAVITY_NOISE)
    stamps, poses = path_of(level, gravity if has_gravity else None)
    return float(np.std(poses[:, 2, 3] - truth[drive.rows(stamps), 2, 3]))


def kiss_slam_of(drive: Drive) -> Array:
    """At its defaults. These scans are too far apart for its own guess, so it gets the odometry's step."""
    from kiss_slam.config import load_config
    from kiss_slam.slam import KissSLAM

    peer = KissSLAM(load_config(None))
    steps = np.linalg.inv(drive.odometry[:-1]) @ drive.odometry[1:]
    for scan, step in zip(drive.scans, [np.eye(4), *steps], strict=True):
        peer.odometry.last_delta = step
        peer.process_scan(scan, np.zeros(0))
    peer.generate_new_node()
    peer.local_map_graph.erase_last_local_map()
    return np.array(peer.fine_grained_optimization()[0])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--no-peer", action="store_true")
    has_peer = not parser.parse_args().no_peer
    lidars = [Drive.read(folder) for folder in sorted((data_folder() / "sequences").iterdir())]
    lasers, places = (
        [read_log(data_folder(), name) for name in LOGS],
        map(Drive.through, ("warehouse", "car_park", "hotel"), range(3)),
    )
    table = Table(
        f"The first {FIRST} scans, with no loop (m)",
        ["drive", "odometry", "ours", "ours, from perfect odometry"],
    )
    for drive in *lidars, *lasers, *places:
        first = replace(drive, scans=drive.scans[:FIRST])
        stamps, poses = path_of(first, max_candidates=0)
        perfect = path_of(replace(first, odometry=drive.truth), max_candidates=0)
        paths = (stamps, drive.odometry[drive.rows(stamps)]), (stamps, poses), perfect
        table.row(drive.name, *(f"{drive.fitted_error(*path):.3f}" for path in paths))

    columns = ["drive", "odometry", "ours", "height", "height, given gravity"]
    table = Table("Whole drives (m)", columns + ["KISS-SLAM", "its time over ours"] * has_peer)
    for drive in (one for one in lidars if len(one.scans) > FIRST):
        start = time.process_time()
        path, spent = path_of(drive), time.process_time() - start
        cells = [drive.fitted_error(drive.stamps, drive.odometry), drive.fitted_error(*path)]
        cells += [height_error(drive, False), height_error(drive, True)]
        if has_peer:
            start = time.process_time()
            cells += [
                drive.fitted_error(drive.stamps, kiss_slam_of(drive)),
                (time.process_time() - start) / spent,
            ]
        table.row(drive.name, *(f"{cell:.2f}" for cell in cells))


if __name__ == "__main__":
    main()
