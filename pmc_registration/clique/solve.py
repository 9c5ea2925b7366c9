"""`max_clique`: the tuned solver, or one of the paper's by name."""

import math
from collections.abc import Sequence

from .. import _clique
from ..config.fields import Spec
from .consistency import THREADS
from .graph import Graph
from .result import Clique

TIME_BUDGET = Spec(float, None, "Seconds.", minimum=0, optional=True)
STEP_BUDGET = Spec(int, None, "Search steps.", minimum=0, optional=True)
MOST_STEPS = 2**62

# What `tuned_pmc` can go without, so that a benchmark can show what each is worth.
TECHNIQUES = ("pivot", "local_search", "root_colours", "reorder", "reductions", "propagation")


def max_clique(
    graph: Graph,
    time_budget: float | None = None,
    threads: int = 1,
    algorithm: str = "pmc",
    step_budget: int | None = None,
) -> Clique:
    """A maximum clique or, if a budget runs out, the best one so far with a proven upper bound.

    Unless the clock cuts the search, the same graph gives the same clique on every run and thread count.
    `algorithm` is "pmc", or one of the paper's methods as printed: "bnb", "mcq", "pmc-paper", "mip-mc" and
    "mip-mvc", which use one thread.
    """
    if not isinstance(graph, Graph):
        raise TypeError(f"graph must be a Graph, as consistency_graph gives, not {type(graph).__name__}")
    time_budget = TIME_BUDGET.check("time_budget", None if time_budget == math.inf else time_budget)
    step_budget = STEP_BUDGET.check("step_budget", step_budget)
    threads = THREADS.check("threads", threads)
    if algorithm == "pmc":
        return tuned_pmc(graph, math.inf if time_budget is None else time_budget, step_budget, threads)

    from .baselines import BASELINES

    if algorithm not in BASELINES:
        raise ValueError(f"algorithm must be one of pmc, {', '.join(BASELINES)}, not {algorithm!r}")
    return BASELINES[algorithm](graph, time_budget, step_budget)


def tuned_pmc(
    graph: Graph, seconds: float, step_budget: int | None, threads: int, without: Sequence[str] = ()
) -> Clique:
    steps = MOST_STEPS if step_budget is None else min(step_budget, MOST_STEPS)
    vertices, upper_bound, taken, expired = _clique.max_clique(graph.bits, seconds, steps, threads, without)
    return Clique(vertices, upper_bound, taken, timed_out=expired and len(vertices) < upper_bound)
