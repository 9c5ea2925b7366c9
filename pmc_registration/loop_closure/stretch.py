"""A stretch of keyframes, localised among old ones as a robot is in a map."""

import numpy as np

from ..clock import Clock
from ..geometry.poses import Array
from ..mapping.keyframes import Keyframes
from ..mapping.maps import Map
from ..registration import prepare
from ..tracking.cost import CHANCE, excess
from ..tracking.decision import CLEAN, DECISIVE
from ..tracking.hypotheses import Hypotheses, View

# Views that must have tested a pose before their costs decide, and the most that are added at once.
FEWEST_VIEWS, MOST_NEW_VIEWS = 4, 4
# Where no odometry joins two runs, the robot may be in a place that is not mapped and only looks alike. Then
# this many things must speak against each of the closest aliases: one cabinet makes two, where it is and
# where it is missing. And the best may cost only this share of any of them.
FEWEST_THINGS, CLEANEST, CLOSEST_ALIASES = 3, 0.1, 6


def view_of(keyframes: Keyframes, row: int) -> View:
    return View(prepare(keyframes.items[row].points, viewpoint=np.zeros(3)), keyframes.chain["matched"][row])


class Stretch:
    def __init__(self, keyframes: Keyframes, rows: np.ndarray, poses: Array, first: int) -> None:
        """The map is made of those keyframes at those poses. `first` is the stretch's own first keyframe."""
        self.rows, self.poses, self.last = rows, poses, first - 1
        self._keyframes, self._hypotheses = keyframes, Hypotheses(keyframes.items[first].voxel)
        parts = [keyframes.items[row].placed(pose) for row, pose in zip(rows, poses, strict=True)]
        viewpoints = np.repeat(poses[:, :3, 3], list(map(len, parts)), axis=0)
        self._map = Map(prepare(np.vstack(parts), viewpoint=viewpoints))

    def extend(self, newest: int, guesses: list[Array], clock: Clock) -> Array:
        """Gives the poses in the map that the newest keyframe may have, the least costly first."""
        hypotheses = self._hypotheses
        for row in range(max(self.last, newest - MOST_NEW_VIEWS) + 1, newest + 1):
            hypotheses.add_view(view_of(self._keyframes, row))
        self.last = newest
        for guess in guesses:
            hypotheses.hypothesis_of(guess)
        hypotheses.weigh(self._map, clock)
        if hypotheses.ranked:
            hypotheses.add_aliases(self._map, clock)
        return np.reshape([one.at(hypotheses.views[-1]) for one in hypotheses.ranked], (-1, 4, 4))

    def margin(self, runner_up: int) -> float | None:
        """Of the best over that one of the poses, if it is decisive."""
        best, other = (self._hypotheses.ranked[rank].total for rank in (0, runner_up))
        is_clean = len(self._hypotheses.views) >= FEWEST_VIEWS and best + CHANCE < CLEAN * other
        return margin if is_clean and (margin := excess(other, best)) > DECISIVE else None

    def is_this_place(self, clock: Clock) -> bool:
        """Whether the best is more than the least bad among aliases of some other place."""
        some = self._hypotheses.ranked[: 1 + CLOSEST_ALIASES]
        things = [self._hypotheses.things_against(one, self._map, clock) for one in some]
        own, *theirs = (one.total for one in some)
        return min(things[1:]) >= FEWEST_THINGS and own + CHANCE < CLEANEST * min(theirs)
