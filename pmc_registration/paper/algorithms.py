"""`max_clique`: the paper's exact methods as printed, and the tuned solver, by name."""

import math

from .. import _paper
from ..clique.consistency import THREADS
from ..clique.graph import Graph
from ..clique.result import Clique
from ..clique.solve import clique_of, native_budgets, tuned_pmc
from ..config.fields import Spec
from .mip import mip_mc, mip_mvc

TIME_BUDGET = Spec(float, None, "Seconds.", minimum=0, optional=True)
STEP_BUDGET = Spec(int, None, "Search steps.", minimum=0, optional=True)

SEARCHES = {"bnb": _paper.basic_bnb, "mcq": _paper.mcq, "pmc-paper": _paper.pmc}  # Algorithms 1, 2 and 3
PROGRAMS = {"mip-mc": mip_mc, "mip-mvc": mip_mvc}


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
        return tuned_pmc(graph, time_budget, step_budget, threads)
    if algorithm in SEARCHES:
        return clique_of(*SEARCHES[algorithm](graph.bits, *native_budgets(time_budget, step_budget)))
    if algorithm in PROGRAMS:
        return PROGRAMS[algorithm](graph, time_budget, step_budget)
    raise ValueError(f"algorithm must be one of pmc, {', '.join(SEARCHES | PROGRAMS)}, not {algorithm!r}")
