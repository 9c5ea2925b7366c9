"""Timing a clique solver, ours or an outside one, on one graph."""

import argparse
import os
import re
import shlex
import shutil
import signal
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pmc_registration as pmc

# A time is the median of this many runs, or of fewer once they have taken REPEAT_SECONDS together.
REPEATS = 5
REPEAT_SECONDS = 1.0
# Seconds that a peer gets on top of the time-out, for reading a file of a few million edges.
READING_ALLOWANCE = 8.0
PEER_HELP = (
    "an outside solver. COMMAND gets the path of a DIMACS file in place of {graph}, or last. If it prints "
    "'size=N' that is checked; if it prints 'seconds=T', its own time after reading, that is what counts"
)


@dataclass(frozen=True)
class Run:
    seconds: float
    """The time-out, where it did not finish."""
    finished: bool
    size: int | None = None
    with_reading: bool = False
    steps: int | None = None

    def __str__(self) -> str:
        return f"{self.seconds:.3g}{'*' * self.with_reading}" if self.finished else f">{self.seconds:g}"


def median_run(run: Callable[[], Run]) -> Run:
    began = time.perf_counter()
    runs = [run()]
    while len(runs) < REPEATS and time.perf_counter() - began < REPEAT_SECONDS:
        runs.append(run())
    middle = statistics.median_low(each.seconds for each in runs)
    return next(each for each in runs if each.seconds == middle)


def time_ours(graph: pmc.Graph, timeout: float, algorithm: str = "pmc", threads: int = 1) -> Run:
    return time_solve(lambda: pmc.max_clique(graph, timeout, threads, algorithm), timeout)


def time_solve(solve: Callable[[], pmc.Clique], timeout: float) -> Run:
    def once() -> Run:
        began = time.perf_counter()
        clique = solve()
        seconds = time.perf_counter() - began
        if not clique.optimal:
            return Run(timeout, False, steps=clique.steps)
        return Run(seconds, True, len(clique.vertices), steps=clique.steps)

    return median_run(once)


@dataclass(frozen=True)
class Peer:
    name: str
    command: tuple[str, ...]

    @classmethod
    def parse(cls, text: str) -> "Peer":
        name, _, command = text.partition("=")
        words = shlex.split(command)
        if not name or not words or not shutil.which(words[0]):
            raise argparse.ArgumentTypeError(f"{text!r} is not NAME=COMMAND with a command that can be run")
        return cls(name, tuple(words if "{graph}" in command else [*words, "{graph}"]))

    def run(self, graph_file: Path, timeout: float) -> Run:
        words = [word.replace("{graph}", str(graph_file)) for word in self.command]
        began = time.perf_counter()
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, start_new_session=True) as child:
            try:
                output = child.communicate(timeout=timeout + READING_ALLOWANCE)[0]
            except subprocess.TimeoutExpired:
                return Run(timeout, False)
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(child.pid, signal.SIGKILL)  # a wrapper script has children of its own
        elapsed = time.perf_counter() - began
        sizes, own = re.findall(r"\bsize=(\d+)", output), re.findall(r"\bseconds=([\d.e+-]+)", output)
        if not sizes and child.returncode not in (0, 1):  # MoMC ends with 1 when all is well
            raise SystemExit(f"{self.name} ended with status {child.returncode} and printed no size")
        seconds = float(own[-1]) if own else elapsed
        if seconds > timeout:
            return Run(timeout, False)
        return Run(seconds, True, int(sizes[-1]) if sizes else None, with_reading=not own)


def time_peers(peers: list[Peer], graph: pmc.Graph, timeout: float) -> dict[str, Run]:
    if not peers:
        return {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "graph.clq"
        ends = tuple((graph.edges() + 1).ravel().tolist())
        path.write_text(f"p edge {len(graph)} {graph.edge_count}\n" + "e %d %d\n" * graph.edge_count % ends)
        return {peer.name: median_run(lambda peer=peer: peer.run(path, timeout)) for peer in peers}


def agreed_size(name: str, runs: dict[str, Run], omega: int | None) -> int | None:
    """The clique number. Times mean nothing where the answers differ, so that ends the benchmark."""
    sizes = {solver: run.size for solver, run in runs.items() if run.size is not None}
    if omega is not None:
        sizes["the listed optimum"] = omega
    if len(set(sizes.values())) > 1:
        raise SystemExit(f"the solvers disagree on {name}: {sizes}")
    return next(iter(sizes.values()), None)


def add_solver_arguments(parser: argparse.ArgumentParser, timeout: float) -> None:
    parser.add_argument(
        "--peer", type=Peer.parse, action="append", default=[], metavar="NAME=COMMAND", help=PEER_HELP
    )
    parser.add_argument("--timeout", type=float, default=timeout, help="seconds for one solve (%(default)s)")
    parser.add_argument("--only", default="", metavar="TEXT", help="only instances with this in their name")
