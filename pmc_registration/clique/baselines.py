"""The paper's exact methods as printed, under the names that `max_clique(algorithm=)` takes."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

from .. import _paper
from .graph import Graph
from .mip import mip_mc, mip_mvc
from .result import Clique
from .solve import MOST_STEPS


def native_budgets(time_budget: float | None, step_budget: int | None) -> tuple[float, int]:
    """The two budgets as the compiled code takes them."""
    seconds = math.inf if time_budget is None else time_budget
    return seconds, MOST_STEPS if step_budget is None else min(step_budget, MOST_STEPS)


def _search(algorithm: Callable, graph: Graph, time_budget: float | None, step_budget: int | None) -> Clique:
    clique = Clique(*algorithm(graph.bits, *native_budgets(time_budget, step_budget)))
    return replace(clique, timed_out=False) if clique.optimal else clique


BASELINES: dict[str, Callable[[Graph, float | None, int | None], Clique]] = {
    "bnb": partial(_search, _paper.basic_bnb),  # Algorithm 1
    "mcq": partial(_search, _paper.mcq),  # Algorithm 2
    "pmc-paper": partial(_search, _paper.pmc),  # Algorithm 3
    "mip-mc": mip_mc,
    "mip-mvc": mip_mvc,
}
