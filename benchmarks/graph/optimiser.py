"""The pose-graph optimiser beside GTSAM, on the same graphs, with the same loss and initialisation."""

import argparse
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from pmc_registration.geometry.poses import Array
from pmc_registration.graph.optimiser import Problem, solve
from scenarios.pose_graphs import farthest, town, with_gtsam

from ..markdown import Table


def timed(work: Callable[[], Array]) -> tuple[Array, float, float]:
    """The result, the seconds, and the longest that another Python thread was held up meanwhile."""
    done, beats = threading.Event(), [time.perf_counter()]

    def beat() -> None:
        while not done.wait(0.005):
            beats.append(time.perf_counter())

    thread = threading.Thread(target=beat)
    thread.start()
    poses, end = work(), time.perf_counter()
    done.set()
    thread.join()
    return poses, end - beats[0], float(np.diff([*beats, end]).max())


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.graph.optimiser", description=__doc__)
    parser.add_argument("--keyframes", type=int, default=10_000)
    count = parser.parse_args().keyframes
    columns = [
        "town (blocks)",
        "heading drift (°/step)",
        "loops",
        "false",
        "farthest apart (mm)",
        "cost to GTSAM's",
    ]
    table = Table(f"{count} keyframes", [*columns, "ours (s)", "ratio to GTSAM", "longest pause (ms)"])
    for blocks, drift, false in ((40, 0.1, 0), (12, 0.1, 0), (12, 1.0, 0), (12, 4.0, 0), (12, 0.1, 20)):
        edges = town(count, blocks, drift, false)[0]
        ours, seconds, pause = timed(partial(solve, edges))
        theirs, their_seconds, _ = timed(with_gtsam(edges))
        problem = Problem.of(edges)
        gaps = 1e3 * farthest(ours, theirs), problem.cost(ours) / problem.cost(theirs)
        table.row(
            blocks, drift, edges.doubtful.sum(), false, *gaps, seconds, seconds / their_seconds, 1e3 * pause
        )


if __name__ == "__main__":
    main()
