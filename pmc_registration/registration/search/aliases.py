"""Aliases of the poses found: the same rotations with every other translation that fits, and symmetries.

Where a place repeats, matches favour the copy that overlaps most, and the true pose may never be drawn. Even
if it cannot be found, the aliases show that the best pose is only one of many.
"""

from dataclasses import replace

import numpy as np

from ... import _registration
from ...clock import Clock
from ..frames import is_proper, joined
from .hypotheses import promising, rank
from .state import Search

SAME_ROTATION = 0.06  # radians within which two rotations would find the same translations
SERIOUS = 0.1  # of the best score: the rotation of a weaker pose is chance
TRANSLATIONS = 10  # that are aligned, for two clouds of a size; a larger cloud has room for more
MOST_TRANSLATIONS = 96


def with_aliases(
    search: Search, clock: Clock, rotations: int, symmetric: bool = True, breadth: int = 1
) -> Search:
    """Tries that many new `rotations` of the best poses, and if `symmetric` the symmetries of the very best.

    `breadth` multiplies the number of translations that are aligned.
    """
    with clock.stage("twins"):  # the released name of this stage
        pair, ranked, tried = search.pair, search.ranked, list(search.rotations)
        if not len(proper := np.flatnonzero(is_proper(ranked.poses))):
            return search
        serious = ranked.poses[proper[ranked.scores[proper] >= SERIOUS * ranked.scores[proper[0]]]]
        starts = _untried(serious, rotations, tried)
        if symmetric:
            rotated, scatter = serious[:1].repeat(3), ranked.tallies["on"][proper[0]]
            rotated["rotation"] = pair.profile.space.symmetries(scatter) @ rotated["rotation"]
            starts = joined(starts, _untried(rotated[search.hints.level(rotated)], 3, tried))
        if not len(starts):
            return search
        most = breadth * min(round(TRANSLATIONS * pair.size_ratio * len(starts) ** 0.5), MOST_TRANSLATIONS)
        grid = pair.surfaces[pair.source_is_smaller].occupancy(clock)
        starts = pair.from_smaller(starts)
        found = _registration.find_translations(pair.models[0], grid, starts, 4 * most, clock.limits())
        found["pose"] = pair.from_smaller(found["pose"])
        ranked = rank(pair, promising(pair, found, most, clock, trust=2), ranked, search.hints, clock)
        return replace(search, ranked=ranked, rotations=tuple(tried))


def _untried(poses: np.ndarray, most: int, tried: list[np.ndarray]) -> np.ndarray:
    """The first poses with new rotations, which are appended to `tried`."""
    rows: list[int] = []
    for row, rotation in enumerate(poses["rotation"]):
        traces = ((rotation * other).sum() for other in tried)
        if len(rows) < most and all(trace < 1 + 2 * np.cos(SAME_ROTATION) for trace in traces):
            rows.append(row)
            tried.append(rotation)
    return poses[rows]
