"""How `register` grows with the points, and how closely it keeps its budget, on a full HDL-64 pair."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.poses import Array
from scenarios.pairs import data_folder, load_pairs

from ..markdown import Table
from ..memory import peak_megabytes

COPIES = (1, 10, 40)  # of each point, jittered
JITTER = 0.02  # metres
BUDGETS = (0.005, 0.02, 0.05, 0.1, 0.3)  # seconds


def clouds(copies: int) -> list[Array]:
    pair = next(
        pair for pair in load_pairs(data_folder()) if pair.group == "kitti08" and pair.truth is not None
    )
    rng, made = np.random.default_rng(0), []
    for cloud in pair.clouds():
        made.append(np.tile(cloud, (copies, 1)))
        for copy in np.split(made[-1], copies)[1:]:
            copy += rng.normal(0, JITTER, copy.shape)
    return made


def measure(copies: int) -> tuple[int, bool, float, float, float, float]:
    register = pmc.register
    source, target = clouds(copies)
    before = peak_megabytes()

    def timed(budget: float | None) -> tuple[float, bool]:
        began = time.perf_counter()
        accepted = register(source, target, threads=2, time_budget=budget).accepted
        return time.perf_counter() - began, accepted

    seconds, accepted = sorted(timed(None) for _ in range(7))[3]
    peak = peak_megabytes()
    overshoot = max(timed(budget)[0] - budget for budget in BUDGETS for _ in range(3))
    return len(source), accepted, 1e3 * seconds, peak - before, peak, 1e3 * overshoot


def main() -> None:
    columns = ["points a cloud", "accepted", "median (ms)", "memory added (MB)", "process peak (MB)"]
    table = Table("Growth with the points, two threads", [*columns, "worst overshoot (ms)"])
    for copies in COPIES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:  # a peak of its own
            table.row(*fresh.submit(measure, copies).result())


if __name__ == "__main__":
    main()
