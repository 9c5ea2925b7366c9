"""Time and memory for each keyframe along a simulated route, as the map grows.

python -m benchmarks.loop_closure.growth [--keyframes 10000]

The route goes down a street, and round a block every 800 m, so that each tenth of it holds as many revisits.
"""

import argparse
import itertools
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import Array
from pmc_registration.simulation import Street, sensor_pose
from scenarios.drives import Drive, drift

from ..markdown import Table, share
from ..memory import resident_megabytes

SPACING = 2.5  # metres between scans, each of which becomes a keyframe
SENSOR = {"beams": 16, "columns": 180, "max_range": 40.0}  # small, so that the whole run takes minutes
# One district, 800 m: straight on, left round a block, and over 40 m of the same street again.
CORNERS = np.array([(0, 0), (300, 0), (300, 60), (260, 60), (260, 0), (600, 0)], dtype=float)
POSES = np.array(
    [
        sensor_pose(*place, np.arctan2(*(end - start)[::-1]))
        for start, end in itertools.pairwise(CORNERS)
        for place in np.linspace(start, end, round(np.linalg.norm(end - start) / SPACING), endpoint=False)
    ]
)


def true_poses(count: int) -> Array:
    poses = POSES[np.arange(count) % len(POSES)]
    poses[:, :2, 3] += np.arange(count)[:, None] // len(POSES) * CORNERS[-1]
    return poses


def scans() -> Iterator[Array]:
    """Each district is furnished afresh, and out of sight of the others."""
    for seed in itertools.count():
        street = Street(seed, CORNERS)
        yield from (street.scan(pose, seed=k, **SENSOR) for k, pose in enumerate(POSES))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--keyframes", type=int, default=10_000)
    truth, sensor = true_poses(parser.parse_args().keyframes), scans()
    drive = Drive("simulated", [], np.arange(len(truth), dtype=float), truth, drift(truth, 1))
    closer, loops = LoopCloser(), []
    columns = ["keyframes", "mean (ms)", "median (ms)", "99% (ms)", "memory (kB a keyframe)", "loops so far"]
    table = Table("Loop closure as the map grows: the time in `add`, for each keyframe", columns)
    for rows in np.array_split(np.arange(len(truth)), 10):
        times, memory, before = [], resident_megabytes(), len(closer)
        for row in rows:
            scan = next(sensor)
            start = time.perf_counter()
            loops += closer.add(scan, drive.odometry[row], drive.stamps[row])
            times.append(1e3 * (time.perf_counter() - start))
        added = len(closer) - before
        growth = 1e3 * (resident_megabytes() - memory) / added
        table.row(
            len(closer), sum(times) / added, *np.percentile(times, [50, 99]).tolist(), growth, len(loops)
        )

    start = time.perf_counter()
    corrected = closer.trajectory()
    spent = time.perf_counter() - start
    ends = [(*drive.rows([loop.source_stamp, loop.target_stamp]), loop.transform) for loop in loops]
    right = [end[0] for end in ends if drive.is_right(*end)]
    table.note(
        f"Revisits found: {share(drive.revisits_found(right), len(drive.revisits()))}. "
        f"False loops: {len(loops) - len(right)} of {len(loops)}. "
        f"Optimising all {len(corrected[0])} keyframes, which only `trajectory()` does, took {spent:.1f} s."
    )
    Path("out").mkdir(exist_ok=True)
    Path("out/loops_scale.md").write_text("\n".join(table.lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
