"""How much of a scan disagrees with a pose, counted in beams, which are 15 cm apart on a wall."""

import numpy as np

from ...geometry.poses import Array

CROSSED = 0.5  # what a piece of wall that beams pass through counts for, beside an end on no wall
CHANCE = 3.0  # beams that noise alone may cost
# Beams err in runs, as one door or box takes several. So a cost scatters by more than its square root.
GROWTH = 2 / 3
DECISIVE = 1.8  # times that scatter
WEIGHTS = 1.0, 2.0  # of the margins by the two costs
FEWEST = 8  # beams on walls, with fewer of which a scan says too little
STRAY = 0.1  # of the beams
SAME_POSE = 9.0, 0.15  # cells and radians, within which two poses are one hypothesis


def costs_of(fits: np.ndarray | np.void, beams: int) -> Array:
    """(..., 2): where an end must lie on a wall, and where beside one will do."""
    return (
        beams
        - np.array([fits["hit"], fits["near"]], float).T
        + CROSSED * np.asarray(fits["crossed"])[..., None]
    )


def outside(fits: np.ndarray | np.void, beams: int) -> Array:
    """The beams that look out of the map. A few end just behind a wall at any wrong pose."""
    return np.maximum(fits["unknown"] - STRAY * beams, 0.0) / (1 - STRAY)


def against(fits: np.ndarray | np.void, beams: int) -> Array:
    """The cost, less what a scan that is a little bent, or that looks out of the map, would have too."""
    return beams - fits["near"] - outside(fits, beams) + CROSSED * fits["crossed"]


def excess(cost: Array | float, least: Array | float) -> Array:
    """How far a cost exceeds another, where 1 is decisive. What has changed since the map was made disagrees
    with the right pose too, and the more there is of that, the less a difference proves."""
    return np.subtract(cost, least) / (DECISIVE * (np.maximum(least, 0) + CHANCE) ** GROWTH)


def margin(costs: Array, least: Array) -> Array:
    """By both costs. The first tells more places apart, but by it alone an aisle would win that the grid has
    rounded to a better width."""
    return (excess(costs, least) * WEIGHTS).min(axis=-1)


def are_apart(poses: Array, pose: Array) -> np.ndarray:
    """For poses of the field."""
    x, y, heading = (poses - pose).T
    return (np.hypot(x, y) > SAME_POSE[0]) | (np.cos(heading) < np.cos(SAME_POSE[1]))
