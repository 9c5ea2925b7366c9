"""`Localizer` in simulated towns, read from tiles. Each is measured in a process of its own, for its memory.

A peer is a command that gets a map and scans as KITTI .bin files, all level. For each scan it prints a line:
the seconds that it took, and the 16 numbers of the pose.
"""

import argparse
import multiprocessing
import pickle
import shlex
import subprocess
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import pose_error
from pmc_registration.io import write_cloud
from pmc_registration.io.clouds import cloud_files, read_parts
from pmc_registration.registration import voxel_downsample
from scenarios.drives import Drive
from scenarios.town import Town

from ..markdown import Table
from ..memory import peak_megabytes
from .starts import wake

PEER_RIGHT = 5.0, 2.0  # degrees and metres: its pose is not refined


def build(square_km: float, folder: Path, starts: int, file: Path) -> int:
    town = Town(square_km)
    file.write_bytes(pickle.dumps([town.drive(seed) for seed in range(starts)]))
    return town.write(folder)


def ours(folder: Path, file: Path) -> list[object]:
    with tempfile.TemporaryDirectory() as cache:
        ready = []
        for _ in range(2):
            began = time.perf_counter()
            localizer = pmc.Localizer(folder, map_cache=cache, time_budget=None)
            ready.append(time.perf_counter() - began)
        found = [wake(localizer, drive, range(len(drive.scans))) for drive in pickle.loads(file.read_bytes())]
    return [
        f"{sum(start.path is not None for start in found)} of {len(found)}",
        sum(start.is_wrong for start in found),
        float(np.median([start.searching for start in found])),
        1e3 * float(np.mean([seconds for start in found for seconds in start.tracking])),
        *ready,
        peak_megabytes(),
    ]


def theirs(command: str, folder: Path, drives: list[Drive], scratch: Path) -> list[object]:
    files = [scratch / f"{name}.bin" for name in ("map", *range(len(drives)))]
    write_cloud(
        files[0], np.vstack([voxel_downsample(tile.points, 0.5) for tile in read_parts(cloud_files(folder))])
    )
    for file, drive in zip(files[1:], drives, strict=True):
        write_cloud(file, drive.scans[0])
    rows = np.loadtxt(
        subprocess.check_output([*shlex.split(command), *files], text=True).splitlines(), ndmin=2
    )
    errors = [
        pose_error(row[1:].reshape(4, 4), drive.truth[0]) for row, drive in zip(rows, drives, strict=True)
    ]
    return [f"{np.less(errors, PEER_RIGHT).all(axis=1).sum()} of {len(drives)}", float(np.median(rows[:, 0]))]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.localization.large_maps", description=__doc__)
    parser.add_argument("--square-km", type=float, nargs="+", default=[0.1, 1])
    parser.add_argument("--starts", type=int, default=20)
    parser.add_argument("--peer", metavar="COMMAND")
    parser.add_argument("--peer-starts", type=int, default=5)
    parser.add_argument("--towns", type=Path, default=Path("out/towns"), help="where they are kept")
    options = parser.parse_args()
    options.towns.mkdir(parents=True, exist_ok=True)
    columns = ["km²", "points", "fixed", "wrong", "to a fix (s)", "tracking (mean ms)", "first start (s)"]
    columns += ["restart (s)", "peak (MB)", *["peer: right", "peer (s)"] * bool(options.peer)]
    table = Table("Towns", columns)
    for area in options.square_km:
        with tempfile.TemporaryDirectory() as scratch:
            folder, file = options.towns / f"{area:g}", Path(scratch, "drives.pickle")
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                points = pool.submit(build, area, folder, options.starts, file).result()
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                cells = pool.submit(ours, folder, file).result()
            if options.peer:
                drives = pickle.loads(file.read_bytes())[: options.peer_starts]
                cells += theirs(options.peer, folder, drives, Path(scratch))
        table.row(area, f"{points:,}", *cells)


if __name__ == "__main__":
    main()
