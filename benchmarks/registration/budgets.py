"""What `register` gives when it has only a share of the time that it would take, as a table and a plot."""

import argparse
import statistics
from collections import defaultdict
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration.cli.terminal import progress
from scenarios import suites
from scenarios.pairs import Pair, data_folder, load_pairs
from scenarios.places import PLACES

from ..markdown import Table
from .methods import THREADS, ours

SHARES = (0.125, 0.25, 0.375, 0.5, 0.75, 1.0, 1.5)
KINDS = ("a guess", "right", "right and accepted")


def sets_of(data: Path, every: int) -> dict[str, list[Pair]]:
    pairs = load_pairs(data)
    lidar = [pair for pair in pairs if pair.family == "lidar"]
    return {
        "full-resolution LiDAR": 3 * suites.full_resolution_pairs(data),
        "all LiDAR": lidar[::every],
        "indoor and objects": [pair for pair in pairs if pair.family != "lidar"][::every],
        "places that repeat": [pair for name in PLACES for pair in suites.scans(name, 0, 12, 12)][::every],
    }


def trials(pair: Pair) -> list[tuple[bool, bool, bool, bool]]:
    """For each share: the three `KINDS`, and whether it is a false accept."""
    clouds, found = pair.clouds(), []
    whole = statistics.median(ours(*clouds)[0].seconds for _ in range(3))
    for share in SHARES:
        result = pmc.register(*clouds, threads=THREADS, time_budget=share * whole)
        right, guessed = pair.is_right(result.transform), not np.array_equal(result.transform, np.eye(4))
        found.append((guessed, right, right and result.accepted, result.accepted and not right))
    return found


def plot(curves: dict[str, dict[str, np.ndarray]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.2), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True)
    for axes, (name, kinds) in zip(panels, curves.items(), strict=True):
        for kind, shares in kinds.items():
            axes.plot(SHARES, 100 * shares, marker="o", markersize=4, label=kind)
        axes.set(title=name, xlim=(0, None), ylim=(-3, 103), xticks=(0, 0.25, 0.5, 1, 1.5))
        axes.grid(color="0.9")
    panels[0].set_ylabel("% of the true pairs")
    panels[0].legend(loc="lower right", fontsize="small")
    figure.supxlabel("time_budget, as a share of the time that the pair takes without one", fontsize="medium")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.registration.budgets", description=__doc__)
    parser.add_argument("--every", type=int, default=3, metavar="N", help="every Nth pair (%(default)s)")
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for budgets.png")
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)
    table = Table(
        "Against the budget's share", ["pairs (true + unrelated)", "", *(f"{share:g}" for share in SHARES)]
    )
    curves: dict[str, dict[str, np.ndarray]] = defaultdict(dict)
    for name, pairs in sets_of(data_folder(), options.every).items():
        found = np.array([trials(pair) for pair in progress(pairs, name, len(pairs))])
        is_true = np.array([pair.truth is not None for pair in pairs])
        title = f"{name} ({is_true.sum()} + {(~is_true).sum()})"
        for column, kind in enumerate(KINDS):
            curves[name][kind] = found[is_true, :, column].mean(axis=0)
            table.row(title, kind, *(f"{share:.0%}" for share in curves[name][kind]))
        table.row(title, "false accepts", *found[:, :, -1].sum(axis=0))
    plot(curves, options.out / "budgets.png")


if __name__ == "__main__":
    main()
