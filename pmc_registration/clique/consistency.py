"""The consistency graph of a set of matches: the paper's equations 2 and 3."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _clique
from ..config.fields import Spec
from ..geometry.points import as_matches
from .graph import Graph, empty_bits

EPSILON = Spec(float, None, "How far two distances may differ.", positive=True)
THREADS = Spec(int, 1, "Threads.", minimum=1, maximum=256)


def consistency_graph(x: ArrayLike, y: ArrayLike, epsilon: float, threads: int = 1) -> Graph:
    """Joins matches i and j where | |x_i - x_j| - |y_i - y_j| | <= epsilon, exactly as float64 decides it."""
    graph = consistency_graph_within(None, *as_matches(x, y), epsilon, threads)
    assert graph is not None
    return graph


def consistency_graph_within(
    seconds: float | None, x: NDArray[np.float64], y: NDArray[np.float64], epsilon: float, threads: int
) -> Graph | None:
    """The same for the arrays of `as_matches`, or None if the time runs out."""
    epsilon, threads = EPSILON.check("epsilon", epsilon), THREADS.check("threads", threads)
    bits, seconds = empty_bits(len(x)), math.inf if seconds is None else seconds
    return None if _clique.fill_consistency_graph(x, y, epsilon, threads, seconds, bits) else Graph(bits)
