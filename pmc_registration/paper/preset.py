"""From two clouds to a pose as in the paper: a front end gives the matches, and `align` does the rest."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clique.consistency import EPSILON
from ..clique.graph import MAX_VERTICES
from ..clock import Clock
from ..config.paper import PresetSettings
from ..geometry.points import as_rows, finite_points
from ..geometry.poses import Array
from .alignment import Alignment, align
from .front_end import EPSILON_SPACINGS, all_pairings, best_matches, describe, mean_spacing


def register(
    source: ArrayLike, target: ArrayLike, epsilon: float | None = None, **settings: Any
) -> Alignment:
    """The pose from two (N, 3) clouds, less their repeated points and those with NaN or infinity.

    The settings are front_end ("iss-pfh" or "all-pairings"), matches (the paper's N), and those of
    `register_correspondences`. Only "iss-pfh" has a default `epsilon`: twice the mean distance to the nearest
    neighbour.
    """
    preset = PresetSettings.from_keywords(settings)
    clock = Clock.starting_now(preset.time_budget)
    if preset.matches > MAX_VERTICES:
        raise ValueError(f"matches must be at most {MAX_VERTICES}, not {preset.matches}")
    epsilon = 0.0 if epsilon is None else EPSILON.check("epsilon", epsilon)
    clouds = _distinct(source, "source"), _distinct(target, "target")
    if preset.front_end == "all-pairings":
        if not epsilon:
            raise ValueError("all-pairings needs an epsilon: a few points' spacing says nothing of noise")
        return align(*all_pairings(*clouds), epsilon, preset, clock)
    spacing = mean_spacing(*clouds)
    epsilon = epsilon or EPSILON_SPACINGS * spacing
    if not spacing or not all(map(len, clouds)):
        return Alignment.nothing(epsilon, finished=True)
    try:
        described = [describe(cloud, spacing, clock) for cloud in clouds]
        return align(*best_matches(described[0], described[1], preset.matches, clock), epsilon, preset, clock)
    except TimeoutError:
        return Alignment.nothing(epsilon, finished=False)


def similarity(source: ArrayLike, target: ArrayLike, epsilon: float | None = None, **settings: Any) -> int:
    """The paper's score of how alike two shapes are: |I*|. Takes what `register` takes.

    Under a budget it may fall short of the true score; `register` tells whether it did.
    """
    return len(register(source, target, epsilon, **settings).inlier_indices)


def _distinct(cloud: ArrayLike, name: str) -> Array:
    points = finite_points(as_rows(cloud, name, extra_columns=True).T)
    if np.shape(cloud)[1:] == (2,):
        raise ValueError(f"{name} must have the shape (N, 3): the paper's front end needs surfaces")
    return points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
