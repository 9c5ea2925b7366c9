"""The time and the peak of memory of every command, at a usual size and at ten times that."""

import argparse
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np
from rosbags.rosbag2 import Writer
from rosbags.typesys import Stores, get_typestore

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array, transform_points
from pmc_registration.io.trajectories import write_tum
from pmc_registration.simulation import Street, sensor_pose
from scenarios.drives import wheels

from .markdown import Table

Line = tuple[str, str, list[object]]
"""A command's name, the size of its input, and its arguments."""

# Its own process prints its peak, which then holds nothing of this one's.
MEASURED = """if True:
    import sys
    from benchmarks.memory import peak_megabytes
    from pmc_registration.cli.main import run
    status = run(sys.argv[1:])
    print(status, peak_megabytes())
"""


def pairs(folder: Path, times: int) -> Iterator[Line]:
    street, files = Street(0), [folder / "a.pcd", folder / "b.pcd"]
    for file, pose in zip(files, (sensor_pose(6, 1, 2), sensor_pose(0)), strict=True):
        pmc.write_cloud(
            file, points := street.scan(pose, 64 if times == 1 else 256, 2048 if times == 1 else 5120)
        )
    size = f"{len(points):,} points"
    yield "register --report", size, ["register", *files, "--report", folder / "a.html"]
    yield "demo", size, ["demo", *files, "--report", folder / "a.html"]


def drives(folder: Path, times: int) -> Iterator[Line]:
    """Round a block and a tenth further, with a scan of 16 beams each metre."""
    corners = 70 * times * np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0), (0.4, 0)])
    truth = [
        sensor_pose(*spot, np.arctan2(*(end - start)[::-1]))
        for start, end in pairwise(corners)
        for spot in np.linspace(start, end, round(np.linalg.norm(end - start)), endpoint=False)
    ]
    street, stamps = Street(0, corners[:5]), 1000 + np.arange(len(truth)) / 10
    _write_bag(bag := folder / "bag", (street.scan(pose, 16, seed=k) for k, pose in enumerate(truth)), stamps)
    write_tum(poses := folder / "poses.tum", stamps, wheels(np.array(truth), 1))
    size, site = f"{len(truth):,} scans", folder / "site"
    yield "bag", size, ["bag", bag, "--output", folder / "rows.csv"]
    yield "loops", size, ["loops", bag, "--poses", poses, "-o", site]
    cache = "--map-cache", folder / "cache"
    yield "localize", size, ["localize", bag, "--poses", poses, "--map", site, *cache, "-o", folder / "fixes"]


def stations(folder: Path, times: int) -> Iterator[Line]:
    street, count = Street(0, [(-50, 0), (120 * times + 50, 0)]), 20 * times
    for k in range(count):
        pmc.write_cloud(folder / f"{k}.pcd", street.scan(sensor_pose(6 * k, 0, k), seed=k))
    yield "merge", f"{count} clouds", ["merge", folder, "-o", folder / "site"]


def matches(folder: Path, times: int) -> Iterator[Line]:
    """One in twenty is right."""
    source, target = np.random.default_rng(0).uniform(-50, 50, (2, count := 5000 * times, 3))
    target[::20] = transform_points(sensor_pose(3, 4, 1), source[::20])
    np.savez(folder / "matches.npz", source=source, target=target)
    yield "clique", f"{count:,} matches", ["clique", folder / "matches.npz", "--epsilon", 0.2]


def _write_bag(path: Path, scans: Iterator[Array], stamps: Array) -> None:
    store, kind = get_typestore(Stores.ROS2_HUMBLE), "sensor_msgs/msg/PointCloud2"
    make = {name.rpartition("/")[2]: one for name, one in store.types.items()}
    fields = [make["PointField"](axis, 4 * k, 7, 1) for k, axis in enumerate("xyz")]
    with Writer(path, version=8) as writer:
        topic = writer.add_connection("/points", kind, typestore=store)
        for points, nanoseconds in zip(scans, np.rint(1e9 * stamps).astype(int).tolist(), strict=True):
            header = make["Header"](make["Time"](*divmod(nanoseconds, 10**9)), "lidar")
            data = points.astype("<f4").view(np.uint8).ravel()
            cloud = store.types[kind](header, 1, len(points), fields, False, 12, len(data), data, True)
            writer.write(topic, nanoseconds, store.serialize_cdr(cloud, kind))


def main() -> None:
    makers: dict[str, Callable[[Path, int], Iterator[Line]]] = {
        one.__name__: one for one in (pairs, drives, stations, matches)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--inputs", nargs="+", choices=makers, default=list(makers))
    table = Table("From start to end", ["command", "input", "status", "s", "MB"])
    for make, times in ((makers[name], times) for name in parser.parse_args().inputs for times in (1, 10)):
        with tempfile.TemporaryDirectory() as folder:
            for name, size, words in make(Path(folder), times):
                began = time.perf_counter()
                line = [sys.executable, "-c", MEASURED, *map(str, words)]
                status, peak = subprocess.run(line, capture_output=True, check=True).stdout.split()[-2:]
                table.row(name, size, int(status), time.perf_counter() - began, float(peak))


if __name__ == "__main__":
    main()
