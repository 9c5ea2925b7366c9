"""The paper's two integer programs (section 2.1), solved by HiGHS through SciPy.

HiGHS hears no Ctrl-C, and on a large program it overruns its time limit by minutes. So all but brief
solves run in a child process, which can be ended.
"""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from ..clique.graph import Graph
from ..clique.result import Clique
from ..clique.solve import native_budgets

# Edges of the inconsistency graph, a row each. Admits the paper's largest instances, which take gigabytes.
MAX_CONSTRAINTS = 12_500_000
# Up to this many rows HiGHS keeps to its time limit, so a first try can spare starting a process.
SMALL_CONSTRAINTS = 2_000
FIRST_TRY = 1.0  # s; the longest that Ctrl-C then has to wait
# The share of the time left that a child gives HiGHS, so that it can report before it is ended.
CHILD_SHARE = 0.85
# HiGHS proves its bound only to about its feasibility tolerance, in vertices.
BOUND_TOLERANCE = 1e-4
MOST_NODES = 2**31 - 1  # HiGHS counts them in an int
LONGEST_WAIT = 2e6  # s; poll(2) counts milliseconds in an int


def mip_mc(graph: Graph, time_budget: float | None, step_budget: int | None) -> Clique:
    """MIP-MC: maximise the sum of x, with x_i + x_j <= 1 for every inconsistent pair."""
    return _solve(graph, False, time_budget, step_budget)


def mip_mvc(graph: Graph, time_budget: float | None, step_budget: int | None) -> Clique:
    """MIP-MVC: minimise the sum of x, with x_i + x_j >= 1 for every inconsistent pair."""
    return _solve(graph, True, time_budget, step_budget)


@dataclass(frozen=True)
class _Program:
    graph: Graph
    cover: bool
    deadline: float
    """By `time.monotonic`, which all processes share."""
    node_limit: int

    def solve(self, longest: float = math.inf) -> Clique:
        from scipy.sparse import csr_matrix

        try:
            from scipy.optimize import Bounds, LinearConstraint, milp
        except ImportError as error:
            raise ImportError("mip-mc and mip-mvc need SciPy 1.9 or later, which brings HiGHS") from error

        n = len(self.graph)
        ends = np.argwhere(np.triu(~self.graph.adjacency(), 1)).astype(np.int32).ravel()
        pairs = csr_matrix((np.ones(len(ends)), ends, np.arange(0, len(ends) + 1, 2)), (len(ends) // 2, n))
        began = time.monotonic()
        time_left = min(max(self.deadline - began, 0.0), longest)
        found = milp(
            np.ones(n) if self.cover else -np.ones(n),  # milp minimises
            constraints=LinearConstraint(pairs, *((1, np.inf) if self.cover else (-np.inf, 1))),
            integrality=np.ones(n),
            bounds=Bounds(0, 1),
            options={"time_limit": time_left, "node_limit": self.node_limit, "mip_rel_gap": 0},
        )
        timed_out = not found.success and time.monotonic() >= began + time_left
        if found.x is None:
            return _unsolved(n, timed_out)
        members = np.flatnonzero((found.x > 0.5) != self.cover)
        bound = min(n, (n if self.cover else 0) - found.mip_dual_bound)
        vertices = members if len(members) else np.arange(1)
        return Clique(vertices, math.floor(bound + BOUND_TOLERANCE), int(found.mip_node_count), timed_out)


def _unsolved(n: int, timed_out: bool) -> Clique:
    """What is known of any graph with n vertices."""
    return Clique(np.arange(min(n, 1)), n, 0, timed_out)


def _solve(graph: Graph, cover: bool, time_budget: float | None, step_budget: int | None) -> Clique:
    deadline = time.monotonic() + (math.inf if time_budget is None else time_budget)
    n = len(graph)
    constraints = n * (n - 1) // 2 - graph.edge_count
    if constraints > MAX_CONSTRAINTS:
        raise ValueError(f"an integer program holds {MAX_CONSTRAINTS} inconsistent pairs, not {constraints}")
    if constraints == 0:
        return Clique(np.arange(n), n)
    nodes = min(native_budgets(None, step_budget)[1], MOST_NODES)
    program = _Program(graph, cover, deadline, nodes)
    answers = [_unsolved(n, timed_out=True)]
    if constraints <= SMALL_CONSTRAINTS and time.monotonic() < deadline:
        answers.append(program.solve(FIRST_TRY))
    if answers[-1].timed_out and time.monotonic() < deadline:
        answers.append(_solve_in_child(program))
    if not answers[-1].timed_out:
        return answers[-1]
    best = max(answers, key=lambda answer: len(answer.vertices))
    return replace(best, upper_bound=min(answer.upper_bound for answer in answers))


def _solve_in_child(program: _Program) -> Clique:
    now = time.monotonic()
    time_left = program.deadline - now
    script = f"import sys; sys.path[:] = {sys.path!r}; import {__name__} as m; m.serve()"
    try:
        child = subprocess.run(
            [sys.executable, "-c", script],
            input=pickle.dumps((os.getpid(), replace(program, deadline=now + CHILD_SHARE * time_left))),
            capture_output=True,
            timeout=time_left if time_left < LONGEST_WAIT else None,
        )
    except subprocess.TimeoutExpired:
        return _unsolved(len(program.graph), timed_out=True)
    if child.returncode:
        said = child.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise ChildProcessError(f"HiGHS ended with status {child.returncode}: {said or 'out of memory?'}")
    return pickle.loads(child.stdout)


def serve() -> None:
    """The child's side: a program on standard input, its answer on standard output."""
    parent, program = pickle.load(sys.stdin.buffer)

    def end_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=end_with_parent, daemon=True).start()
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # HiGHS prints now and then, whatever it is told
        pickle.dump(program.solve(), answer)
    os._exit(0)  # the parent waits for this, and unloading SciPy takes a while
