"""The tuned solver."""

import math
from collections.abc import Sequence

import numpy as np

from .. import _clique
from .graph import Graph
from .result import Clique

MOST_STEPS = 2**62

# What `tuned_pmc` can go without, so that a benchmark can show what each is worth.
TECHNIQUES = ("pivot", "local_search", "root_colours", "reorder", "reductions", "propagation")


def native_budgets(seconds: float | None, steps: int | None) -> tuple[float, int]:
    """The two budgets as the compiled code takes them. None is no limit."""
    return math.inf if seconds is None else seconds, MOST_STEPS if steps is None else min(steps, MOST_STEPS)


def clique_of(vertices: np.ndarray, upper_bound: int, steps: int, expired: bool) -> Clique:
    """From what a compiled search returns."""
    return Clique(vertices, upper_bound, steps, timed_out=expired and len(vertices) < upper_bound)


def tuned_pmc(
    graph: Graph, seconds: float | None, step_budget: int | None, threads: int, without: Sequence[str] = ()
) -> Clique:
    return clique_of(*_clique.max_clique(graph.bits, *native_budgets(seconds, step_budget), threads, without))
