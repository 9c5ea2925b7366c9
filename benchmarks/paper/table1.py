"""Table 1 of the paper on the `paper` match set, as a Markdown table and a plot."""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np

import pmc_registration as pmc
from pmc_registration import paper
from pmc_registration.geometry.fit import residuals
from pmc_registration.geometry.poses import pose_error
from pmc_registration.paper.algorithms import PROGRAMS
from scenarios.pairs import data_folder

from ..clique.instances import MatchInstance, match_instances
from ..clique.solvers import Run, add_solver_arguments, agreed_size, time_ours, time_peers
from ..markdown import Table, save

METHODS = ("pmc", "pmc-paper", "mcq", "mip-mc", "mip-mvc", "ransac")
COLUMNS = ("instance", "outliers", "consistent", "inconsistent", "clique", "angErr (°)", "trErr")
PRINTED = ("pmc-paper", "mcq")  # whose steps compare: each is one vertex expanded
PROGRAMS_UP_TO = 1000  # matches; beyond, an integer program takes gigabytes and hours
FLOOR = 1e-4  # s; where the plot's axis begins


def outlier_ratio(instance: MatchInstance) -> float:
    """The share of the matches that the true motion does not align to within ε/2."""
    gaps = residuals(instance.truth, instance.source, instance.target)
    return float(np.mean(gaps > instance.epsilon / 2))


def clique_errors(instance: MatchInstance) -> tuple[str, float]:
    """Of SVD on the maximum clique, which is marked where a reflection fits it better than any rotation."""
    found = paper.register_correspondences(instance.source, instance.target, instance.epsilon)
    inliers = found.matches[found.inlier_indices]
    x, y = (inliers - inliers.mean(axis=0)).swapaxes(0, 1)
    degrees, gap = pose_error(found.transform, instance.truth)
    return f"{degrees:.2f}" + (" (mirror)" if np.linalg.det(x.T @ y) < 0 else ""), gap


def time_ransac(instance: MatchInstance, timeout: float, seeds: int) -> Run:
    """The median over seeds, as in the paper."""
    seconds: list[float] = []
    while len(seconds) < seeds and seconds.count(timeout) <= seeds // 2:
        began = time.perf_counter()
        found = paper.register_correspondences(
            instance.source,
            instance.target,
            instance.epsilon,
            algorithm="ransac",
            time_budget=timeout,
            seed=len(seconds),
        )
        seconds.append(time.perf_counter() - began if found.finished else timeout)
    median = statistics.median(seconds)
    return Run(median, median < timeout)


def measure(
    instance: MatchInstance, graph: pmc.Graph, methods: list[str], options: argparse.Namespace
) -> dict[str, Run]:
    runs = {
        method: time_ransac(instance, options.timeout, options.ransac_runs)
        if method == "ransac"
        else time_ours(graph, options.timeout, method)
        for method in methods
    }
    return runs | time_peers(options.peer, graph, options.timeout)


def plot(results: dict[str, dict[str, Run]], methods: list[str], timeout: float, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 4.8), layout="constrained")
    axes = figure.subplots()
    for number, method in enumerate(methods):
        offset = 0.7 * (number / max(len(methods) - 1, 1) - 0.5)
        style = {"color": f"C{number}", "marker": "osD^vPX*<>"[number % 10], "linestyle": ""}
        runs = {place: row[method] for place, row in enumerate(results.values()) if method in row}
        for finished in (True, False):
            shown = {
                place + offset: max(run.seconds, FLOOR)
                for place, run in runs.items()
                if run.finished == finished
            }
            look = {"label": method} if finished else {"fillstyle": "none"}
            axes.plot(list(shown), list(shown.values()), **style, **look)
    axes.axhline(timeout, color="grey", linewidth=0.8, linestyle="--")
    for place in range(0, len(results), 2):
        axes.axvspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
    axes.set_xticks(range(len(results)), list(results), rotation=45, ha="right")
    axes.set(
        yscale="log", ylabel="seconds", title=f"Time to finish, one thread (hollow: cut at {timeout:g} s)"
    )
    figure.legend(loc="outside right upper")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper.table1", description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=paper.ALGORITHMS, default=METHODS)
    parser.add_argument("--ransac-runs", type=int, default=5, help="seeds (%(default)s; the paper has 100)")
    parser.add_argument("--out", type=Path, default=Path("out"), help="folder for table1.md and table1.png")
    add_solver_arguments(parser, timeout=120.0)
    options = parser.parse_args()
    options.out.mkdir(parents=True, exist_ok=True)

    names = [*options.methods, *(peer.name for peer in options.peer)]
    counted = [method for method in PRINTED if method in names]
    table = Table(
        f"Table 1: seconds on one thread, with a time-out of {options.timeout:g} s",
        [*COLUMNS, *names, *(f"{method} steps" for method in counted)],
    )
    results = {}
    for instance in match_instances(data_folder(), "paper", options.only):
        graph = instance.graph()
        methods = [one for one in options.methods if len(graph) <= PROGRAMS_UP_TO or one not in PROGRAMS]
        runs = results[instance.name] = measure(instance, graph, methods, options)
        size = agreed_size(instance.name, runs, instance.omega)
        edges = graph.edge_count, len(graph) * (len(graph) - 1) // 2 - graph.edge_count
        facts = f"{outlier_ratio(instance):.3f}", *edges, size, *clique_errors(instance)
        steps = (f"{'' if runs[name].finished else '>'}{runs[name].steps:,}" for name in counted)
        table.row(instance.name, *facts, *(runs.get(name) for name in names), *steps)
    table.note(
        "Edges of the consistency and inconsistency graphs are counted once; the paper counts them twice. "
        "Errors are of SVD on the clique; (mirror) marks a clique that is a mirror image. "
        f"The integer programs are run up to {PROGRAMS_UP_TO} matches."
    )
    save([table], options.out / "table1.md")
    plot(results, names, options.timeout, options.out / "table1.png")


if __name__ == "__main__":
    main()
