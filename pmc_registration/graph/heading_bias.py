"""Finds the heading bias of a path's steps, from how its loops miss.

A loop tells the rotation between its ends only modulo 360°. Where a bias adds up to more than 180°, the
nearest way to close it is the wrong one, and no descent undoes that.
"""

from itertools import accumulate

import numpy as np

from ..geometry.points import scattered
from ..geometry.poses import Array, vector_from_rotation

WIDEST = 5.0  # the largest bias that is tried, in σ of a step's rotation
RELUCTANCE = 0.02  # of a perfect fit, which a bias of one σ costs: of several that fit, the least is taken
RESOLUTION = 0.3  # radians over the longest loop, between two biases that are tried
MOST_LOOPS = 200


def heading_bias_of(steps: Array, sigma: float, firsts: np.ndarray, lasts: np.ndarray, loops: Array) -> Array:
    """The rotation vector to add to each of the (N, 3, 3) steps, whose rotations err by `sigma` radians.

    The (L, 3, 3) loops each stand for the steps from one of `firsts` up to one of `lasts`.
    """
    rows = scattered(len(loops), MOST_LOOPS)
    spans = (lasts - firsts)[rows]
    largest = WIDEST * sigma * np.abs(spans).max(initial=0)
    if largest < np.pi / 2:
        return np.zeros(3)
    headings = np.array([*accumulate(steps, np.matmul, initial=np.eye(3))])
    misses = vector_from_rotation(headings[lasts[rows]].swapaxes(1, 2) @ headings[firsts[rows]] @ loops[rows])
    axis = np.linalg.eigh(misses.T @ misses)[1][:, -1]
    biases = np.linspace(-WIDEST, WIDEST, 2 * int(largest / RESOLUTION) + 1)
    fits = sum(np.cos(miss - sigma * span * biases) for miss, span in zip(misses @ axis, spans, strict=True))
    return axis * sigma * biases[np.argmax(fits / len(rows) - RELUCTANCE * biases**2)]
