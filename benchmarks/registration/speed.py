"""Full-resolution LiDAR pairs side by side: this code, an earlier release, and KISS-Matcher at 0.3 m."""

import argparse
import os
import pickle
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from scenarios.pairs import Pair, data_folder, load_pairs, loader
from scenarios.suites import full_resolution_pairs, full_resolution_scans

from ..markdown import Table
from .methods import SETTLE, THREADS, kiss_matcher, use_two_cores

ROOT = Path(__file__).parents[2]
RELEASE_HELP = "a checkout of another commit, compiled in place"
REPEATS = 5  # of each of our calls, of which the median counts
# Runs in a checkout's folder, and so imports that checkout's package.
SERVER = f"""
import pickle, sys, time, pmc_registration as pmc
while clouds := pickle.load(sys.stdin.buffer):
    seconds = []
    for _ in range({REPEATS}):
        began = time.perf_counter()
        pmc.register(*clouds, threads={THREADS})
        seconds.append(time.perf_counter() - began)
    print(sorted(seconds)[{REPEATS // 2}], flush=True)
"""


def sets_of(data: Path) -> dict[str, list[Pair]]:
    full, pairs = full_resolution_scans(data), [pair for pair in load_pairs(data) if pair.family == "lidar"]
    true = full_resolution_pairs(data)
    drives = [sorted(path for path in full if name in str(path)) for name in ("kitti00", "kitti08")]
    thinned = [pair for pair in pairs if not set(pair.paths) & full]
    return {
        "full, true": true,
        "full, unrelated": [
            replace(true[0], source=loader(a), target=loader(b), truth=None)
            for a in drives[0]
            for b in drives[1]
        ],
        "thinned, true": [pair for pair in thinned if pair.truth is not None][::12],
        "thinned, unrelated": [pair for pair in thinned if pair.truth is None][::12],
    }


def compiled_checkout(text: str) -> Path:
    if not list(Path(text).glob("pmc_registration/_registration*.so")):
        raise argparse.ArgumentTypeError(f"run `python setup.py build_ext --inplace` in {text}")
    return Path(text).resolve()


def timer(checkout: Path, stack: ExitStack) -> Callable[[Pair], float]:
    environment = os.environ | {"PYTHONPATH": str(checkout)}
    server = stack.enter_context(
        subprocess.Popen(
            [sys.executable, "-c", SERVER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=checkout,
            env=environment,
        )
    )

    def send(clouds: object) -> None:
        pickle.dump(clouds, server.stdin)
        server.stdin.flush()

    def seconds(pair: Pair) -> float:
        send(pair.clouds())
        return float(server.stdout.readline())

    stack.callback(send, None)
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.registration.speed", description=__doc__)
    parser.add_argument("--release", type=compiled_checkout, metavar="FOLDER", help=RELEASE_HELP)
    parser.add_argument("--no-peer", action="store_true", help="without KISS-Matcher")
    options = parser.parse_args()
    use_two_cores()
    with ExitStack() as stack:
        timers = {"ours": timer(ROOT, stack)}
        if options.release:
            timers["the release"] = timer(options.release, stack)
        if not options.no_peer:
            timers["KISS-Matcher"] = lambda pair: kiss_matcher(pair, *pair.clouds(), coarse=False).seconds
        columns = [
            "pairs",
            "count",
            *(f"{name}, ms" for name in timers),
            *(f"{name} to ours" for name in list(timers)[1:]),
        ]
        table = Table(f"Medians, on {THREADS} threads. The ratios are taken pair by pair", columns)
        for name, pairs in sets_of(data_folder()).items():
            seconds = np.array(
                [[time.sleep(SETTLE) or run(pair) for run in timers.values()] for pair in pairs]
            )
            ratios = seconds[:, 1:] / seconds[:, :1]
            table.row(name, len(pairs), *1e3 * np.median(seconds, axis=0), *np.median(ratios, axis=0))


if __name__ == "__main__":
    main()
