"""The consistency graph of a set of matches: the paper's equations 2 and 3."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _clique
from ..config.fields import Spec
from .graph import Graph, empty_bits

EPSILON = Spec(float, None, "How far two distances may differ.", positive=True)
THREADS = Spec(int, 1, "Threads.", minimum=1, maximum=256)


def as_rows(value: ArrayLike, name: str, extra_columns: bool = False) -> np.ndarray:
    """A caller's points as an (N, 3) array of real numbers, not yet copied, or an error that names them."""
    try:
        rows = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} must be an (N, 3) array: {error}") from None
    if rows.dtype.kind not in "fiu":
        raise ValueError(f"{name} must be an (N, 3) array of real numbers, not of {rows.dtype}")
    if rows.shape == (0,):
        return rows.reshape(0, 3)
    if rows.ndim != 2 or not (rows.shape[1] == 3 or (extra_columns and rows.shape[1] > 3)):
        raise ValueError(f"{name} must have the shape (N, 3), not {rows.shape}")
    return rows[:, :3]


def as_matches(x: ArrayLike, y: ArrayLike) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Both sides as contiguous float64, checked to be finite and equally long."""
    sides = [np.ascontiguousarray(as_rows(side, name), np.float64) for side, name in ((x, "x"), (y, "y"))]
    if len(sides[0]) != len(sides[1]):
        raise ValueError(f"x and y must match row by row, but have {len(sides[0])} and {len(sides[1])} rows")
    for side, name in zip(sides, "xy", strict=True):
        if not np.isfinite(side).all():
            raise ValueError(
                f"{name} holds NaN or infinity in row {np.argmin(np.isfinite(side).all(axis=1))}"
            )
    return sides[0], sides[1]


def consistency_graph(x: ArrayLike, y: ArrayLike, epsilon: float, threads: int = 1) -> Graph:
    """Joins matches i and j where | |x_i - x_j| - |y_i - y_j| | <= epsilon, exactly as float64 decides it."""
    graph = consistency_graph_within(math.inf, *as_matches(x, y), epsilon, threads)
    assert graph is not None
    return graph


def consistency_graph_within(
    seconds: float, x: NDArray[np.float64], y: NDArray[np.float64], epsilon: float, threads: int
) -> Graph | None:
    """The same for the arrays of `as_matches`, or None if the time runs out."""
    epsilon, threads = EPSILON.check("epsilon", epsilon), THREADS.check("threads", threads)
    bits = empty_bits(len(x))
    return None if _clique.fill_consistency_graph(x, y, epsilon, threads, seconds, bits) else Graph(bits)
