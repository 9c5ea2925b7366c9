"""The tuned clique solver: speed against peers, threads, graph building, budgets, clean data and size."""

import argparse
import math
import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from scipy.spatial.distance import pdist

import pmc_registration as pmc
from pmc_registration.clique.solve import TECHNIQUES, tuned_pmc
from scenarios.pairs import data_folder

from ..markdown import Table
from ..memory import peak_megabytes
from .instances import MATCH_SETS, VARIANTS, MatchInstance, dimacs_instances, match_instances, planted_matches
from .solvers import Run, add_solver_arguments, agreed_size, median_run, time_ours, time_peers, time_solve

WORTH_THREADS = 0.05  # s on one thread; shorter solves are left out of the two-thread figure
BUDGETS = (0.0, 0.001, 0.003, 0.01, 0.03, 0.1)  # s; from inside the set-up to well into the search
SEARCHED = ("3dmatch_mac", "C125.9", "brock200_4", "p_hat300-2", "gen200_p0.9_55", "MANN_a9")
MOST_STEPS = 200_000
DIMACS_BUDGET = 0.2  # s
CLEAN_SIZE = 5000
# With ε = 1 these give a complete graph, one with outliers, and ones that also lack edges among the inliers.
CLEAN_CASES = ((1.0, 0.0), (0.99, 0.0), (0.9, 0.1), (1.0, 0.2), (0.95, 0.25))  # inlier share, noise
LARGE_CASE = (50_000, 0.02, 0.1)  # matches, inlier share, noise


def hard_instances(options: argparse.Namespace, match_set: str) -> list[MatchInstance]:
    instances = match_instances(data_folder(), match_set, options.only)
    return [each for each in instances if match_set != "paper" or len(each) >= options.smallest]


def speed(options: argparse.Namespace) -> None:
    for name in options.sets:
        if name == "dimacs":
            compare("dimacs", dimacs_instances(data_folder(), options.only), options)
            continue
        for kind in options.variants:
            compare(
                f"{name}, {kind}", [each.variant(kind) for each in hard_instances(options, name)], options
            )


def compare(title: str, instances: list, options: argparse.Namespace) -> None:
    peers = [peer.name for peer in options.peer]
    table = Table(
        f"Seconds to prove the optimum: {title}", ["instance", "N", "edges", "ω", "ours", "2 threads", *peers]
    )
    rows = []
    for instance in instances:
        graph = instance.graph()
        runs = {
            "ours": time_ours(graph, options.timeout),
            "two": time_ours(graph, options.timeout, threads=2),
        }
        runs |= time_peers(options.peer, graph, options.timeout)
        size = agreed_size(instance.name, runs, instance.omega)
        table.row(instance.name, len(graph), graph.edge_count, size, *runs.values())
        rows.append(runs)
    others = {name: [runs[name] for runs in rows] for name in peers}
    if len(peers) > 1:
        others["the best peer on each instance"] = [
            min((runs[name] for name in peers), key=lambda run: run.seconds) for runs in rows
        ]
    for name, theirs in others.items():
        table.note(f"Against {name}: {ratios(theirs, [runs['ours'] for runs in rows])}.")
    slow = [runs for runs in rows if runs["ours"].seconds > WORTH_THREADS]
    gain = ratios([runs["ours"] for runs in slow], [runs["two"] for runs in slow])
    table.note(f"Two threads against one, where one takes over {WORTH_THREADS} s: {gain}.")
    if any(run.with_reading for runs in rows for run in runs.values()):
        table.note("* The whole process, with its reading of the file: it printed no time of its own.")


def ratios(theirs: list[Run], ours: list[Run]) -> str:
    """How many times faster `ours` is. A time-out counts as its length, unless both have one."""
    pairs = [(a, b) for a, b in zip(theirs, ours, strict=True) if a.finished or b.finished]
    if not pairs:
        return "no instance"
    gains = [max(a.seconds, 1e-6) / b.seconds for a, b in pairs]  # peers print microseconds
    mean = statistics.geometric_mean(gains)
    text = f"{mean:.2f}x faster (geometric mean of {len(gains)}), least {min(gains):.2f}x"
    cut = [sum(not run.finished for run in side) for side in (theirs, ours)]
    return text + (f"; timed out: {cut[0]} against our {cut[1]}" if any(cut) else "")


def techniques(options: argparse.Namespace) -> None:
    columns = ["instance", "all", *(f"without {name}" for name in TECHNIQUES)]
    table = Table("What each technique is worth: seconds on one thread", columns)
    rows = []
    for instance in hard_instances(options, "paper"):
        solve = partial(tuned_pmc, instance.graph(), options.timeout, None, 1)
        runs = {"all": time_solve(solve, options.timeout)}
        runs |= {name: time_solve(partial(solve, without=[name]), options.timeout) for name in TECHNIQUES}
        agreed_size(instance.name, runs, instance.omega)
        table.row(instance.name, *runs.values())
        rows.append(runs)
    for name in TECHNIQUES:
        table.note(f"With {name}: {ratios([runs[name] for runs in rows], [runs['all'] for runs in rows])}.")


def steps(options: argparse.Namespace) -> None:
    """On the paper's instances hardly any search is left, so the search's techniques show on other graphs."""
    table = Table("Search steps to the proof", ["graph", "all", *(f"without {name}" for name in TECHNIQUES)])
    for name in SEARCHED:
        graph = (dimacs_instances(data_folder(), name) or match_instances(data_folder(), "fpfh", name))[
            0
        ].graph()
        runs = [
            tuned_pmc(graph, math.inf, MOST_STEPS, 1, off) for off in [(), *((one,) for one in TECHNIQUES)]
        ]
        table.row(name, *(f"{'' if run.optimal else '>'}{run.steps:,}" for run in runs))


def seconds_of(work: Callable[[], object]) -> float:
    def once() -> Run:
        began = time.perf_counter()
        work()
        return Run(time.perf_counter() - began, True)

    return median_run(once).seconds


def building(options: argparse.Namespace) -> None:
    table = Table(
        "Building the graph, one thread", ["instance", "ours (ms)", "pdist on both sides (ms)", "ratio"]
    )
    for each in match_instances(data_folder(), "paper", options.only or "_5000"):
        ours, theirs = (
            seconds_of(each.graph),
            seconds_of(lambda each=each: (pdist(each.source), pdist(each.target))),
        )
        table.row(each.name, 1e3 * ours, 1e3 * theirs, ours / theirs)


def budget(options: argparse.Namespace) -> None:
    instances = [*hard_instances(options, "paper"), *dimacs_instances(data_folder(), options.only)]
    graphs = [(each, each.graph()) for each in instances]
    columns = ["budget (ms)", "threads", "cut", "median overshoot (ms)", "worst (ms)", "on", "mean bound / ω"]
    table = Table(f"Keeping to the budget, on {len(graphs)} graphs", columns)
    pmc.max_clique(graphs[0][1], 0)  # its module loads on first use
    for seconds in BUDGETS:
        for threads in (1, 2):
            overshoots, bounds = {}, []
            for instance, graph in graphs:
                clique, taken = checked_solve(graph, instance.omega, seconds, threads)
                bounds.append(clique.upper_bound / instance.omega)
                if clique.timed_out or taken > seconds:
                    overshoots[instance.name] = 1e3 * (taken - seconds)
            worst = max(overshoots, key=overshoots.get, default=None)
            median = statistics.median(overshoots.values()) if overshoots else None
            cells = len(overshoots), median, overshoots.get(worst), worst, statistics.mean(bounds)
            table.row(1e3 * seconds, threads, *cells)


def dimacs_budget(options: argparse.Namespace) -> None:
    table = Table(f"DIMACS within {DIMACS_BUDGET} s, one thread", ["graph", "ω", "found", "bound", "seconds"])
    proved, shares = 0, []
    for instance in dimacs_instances(data_folder(), options.only):
        clique, taken = checked_solve(instance.graph(), instance.omega, DIMACS_BUDGET, 1)
        table.row(instance.name, instance.omega, len(clique.vertices), clique.upper_bound, taken)
        proved += clique.optimal
        shares.append(len(clique.vertices) / instance.omega)
    table.note(
        f"Proved: {proved} of {len(shares)}. The worst clique is {min(shares, default=math.nan):.0%} of ω."
    )


def checked_solve(
    graph: pmc.Graph, omega: int | None, seconds: float, threads: int
) -> tuple[pmc.Clique, float]:
    began = time.perf_counter()
    clique = pmc.max_clique(graph, time_budget=seconds, threads=threads)
    taken = time.perf_counter() - began
    if omega is not None and not len(clique.vertices) <= omega <= clique.upper_bound:
        raise SystemExit(
            f"ω is {omega}, but the solver puts it in {len(clique.vertices)} to {clique.upper_bound}"
        )
    return clique, taken


def clean(options: argparse.Namespace) -> None:
    columns = ["inliers", "noise / ε", "missing edges", "found", "bound", "seconds"]
    table = Table(f"Nearly complete graphs of {CLEAN_SIZE} vertices, one thread", columns)
    for inlier_share, noise in CLEAN_CASES:
        graph = pmc.consistency_graph(*planted_matches(CLEAN_SIZE, inlier_share, noise), 1.0)
        clique, taken = checked_solve(graph, None, options.timeout, 1)
        missing = math.comb(CLEAN_SIZE, 2) - graph.edge_count
        table.row(f"{inlier_share:.0%}", noise, missing, len(clique.vertices), clique.upper_bound, taken)


def large(options: argparse.Namespace) -> None:
    count, inlier_share, _ = LARGE_CASE
    columns = [
        "threads",
        "edges",
        "graph (s)",
        "solve (s)",
        "found",
        "bound",
        "peak memory added (MB)",
        "N²/8 (MB)",
    ]
    table = Table(f"{count} matches, {inlier_share:.0%} of them inliers", columns)
    for threads in (1, 2):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:  # a peak of its own
            table.row(threads, *fresh.submit(solve_large, threads, options.timeout).result(), count**2 / 8e6)


def solve_large(threads: int, timeout: float) -> tuple:
    x, y = planted_matches(*LARGE_CASE)
    before, began = peak_megabytes(), time.perf_counter()
    graph = pmc.consistency_graph(x, y, 1.0, threads=threads)
    built = time.perf_counter() - began
    clique, taken = checked_solve(graph, None, timeout, threads)
    added = peak_megabytes() - before
    return graph.edge_count, built, taken, len(clique.vertices), clique.upper_bound, added


PARTS = {
    "speed": speed,
    "techniques": techniques,
    "steps": steps,
    "building": building,
    "budget": budget,
    "dimacs-budget": dimacs_budget,
    "clean": clean,
    "large": large,
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.clique.speed", description=__doc__)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    parser.add_argument(
        "--sets", nargs="+", choices=[*MATCH_SETS, "dimacs"], default=MATCH_SETS, help="for speed"
    )
    parser.add_argument(
        "--variants", nargs="+", choices=VARIANTS, default=VARIANTS[:1], help="of the match sets"
    )
    parser.add_argument(
        "--smallest", type=int, default=3000, metavar="N", help="of the paper set (%(default)s)"
    )
    add_solver_arguments(parser, timeout=20.0)
    options = parser.parse_args()
    for part in options.parts:
        PARTS[part](options)


if __name__ == "__main__":
    main()
