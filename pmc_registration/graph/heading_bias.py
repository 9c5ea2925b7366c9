"""Finds a steady veer in a path's steps, from how its loops miss.

A loop tells the turn between its ends only up to whole turns. Where a veer adds up to more than half a turn,
the nearest way to close it is the wrong one, and no descent undoes that.
"""

from itertools import accumulate

import numpy as np

from ..geometry.points import scattered
from ..geometry.poses import Array, vector_from_rotation

WIDEST = 5.0  # the largest veer that is tried, in σ of a step's turn
RELUCTANCE = 0.02  # of a perfect fit, which a veer of one σ costs: of several that fit, the least is taken
RESOLUTION = 0.3  # radians over the longest loop, between two veers that are tried
MOST_LOOPS = 200


def heading_bias_of(steps: Array, sigma: float, firsts: np.ndarray, lasts: np.ndarray, loops: Array) -> Array:
    """The rotation vector to add to each of the (N, 3, 3) steps, whose turns err by `sigma` radians.

    The (L, 3, 3) loops each stand for the steps from one of `firsts` up to one of `lasts`.
    """
    rows = scattered(len(loops), MOST_LOOPS)
    spans = (lasts - firsts)[rows]
    reach = WIDEST * sigma * np.abs(spans).max(initial=0)
    if reach < np.pi / 2:
        return np.zeros(3)
    headings = np.array([*accumulate(steps, np.matmul, initial=np.eye(3))])
    misses = vector_from_rotation(headings[lasts[rows]].swapaxes(1, 2) @ headings[firsts[rows]] @ loops[rows])
    axis = np.linalg.eigh(misses.T @ misses)[1][:, -1]
    veers = np.linspace(-WIDEST, WIDEST, 2 * int(reach / RESOLUTION) + 1)
    fits = sum(np.cos(miss - sigma * span * veers) for miss, span in zip(misses @ axis, spans, strict=True))
    return axis * sigma * veers[np.argmax(fits / len(rows) - RELUCTANCE * veers**2)]
