"""The pose hypotheses of a robot that is not localised yet, each tested against all the recent scans."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from ..clock import Clock
from ..geometry.poses import Array, extent, invert
from ..mapping.maps import Map
from ..registration import CERTAIN, Aligner, PreparedCloud, Registration, describe
from .cost import Cost, costs_of, excess, things_in, total_of
from .votes import SAME_HYPOTHESIS

MOST_VIEWS, MOST_HYPOTHESES = 24, 96
# Of the best share of a scan on the map. A pose with less hangs off its edge, where little can contradict it.
ON_THE_MAP = 0.8
OBJECTION, LAST_VIEWS = 3.5, 4  # the excess cost in one of so many views, which is decisively against a pose
BEATEN = 7.0  # the excess cost from which a hypothesis is tested against no further scans


@dataclass(frozen=True, eq=False)
class View:
    scan: PreparedCloud
    odometry: Array


@dataclass(eq=False)
class Hypothesis:
    correction: Array
    """T_map_odom, from the newest view that it was aligned on."""
    costs: dict[View, Cost] = field(default_factory=dict)
    total: float = 0.0
    """Their sum. Once beaten, it is a lower bound."""
    confidence: float = 0.0
    """The highest that a single scan's verdict gave it."""
    certain_views: int = 0
    share: float = 0.0
    """Of the view that it was last `aligned` on, which lies on the map."""
    aligned: View | None = None

    def at(self, view: View) -> Array:
        return self.correction @ view.odometry


class Hypotheses:
    def __init__(self, voxel: float) -> None:
        self.voxel = voxel
        self.views: deque[View] = deque()
        self.ranked: list[Hypothesis] = []
        """The lowest cost first."""

    def add_view(self, view: View, most: int = MOST_VIEWS) -> None:
        self.views.append(view)
        while len(self.views) > most:
            self.views.popleft()
        for one in self.ranked:
            one.costs = {seen: one.costs[seen] for seen in self.views if seen in one.costs}
            one.total = total_of(one.costs.values(), len(self.views))

    def hypothesis_of(self, pose: Array) -> Hypothesis:
        """Of a pose at the newest view. It is new unless one agrees with it through the odometry."""
        if (one := self._agreeing(pose, self.ranked)) is None:
            self.ranked.append(one := Hypothesis(pose @ invert(self.views[-1].odometry)))
        return one

    def take(self, found: Registration) -> Hypothesis:
        """The poses of a search from the newest view. Returns the hypothesis of the best."""
        own = self.hypothesis_of(found.transform)
        own.confidence = max(own.confidence, found.confidence)
        own.certain_views += found.confidence >= CERTAIN
        for other in found.alternatives:
            self.hypothesis_of(other.transform)
        return own

    def weigh(self, the_map: Map, clock: Clock) -> None:
        """Tests each hypothesis against each view, until it is beaten."""
        view = self.views[-1]
        with clock.paused() as unlimited:
            describe(the_map.area, self.voxel, unlimited)
        here = [one for one in self.ranked if the_map.holds(one.at(view)[:, 3])]
        here = self._on_the_map(here, the_map, clock)
        for one in here[:1]:  # the last winner sets the bar for the others
            self._test([one], math.inf, the_map, clock)
            self._test(here, one.total, the_map, clock)
        kept: list[Hypothesis] = []
        for one in sorted((one for one in here if one.costs), key=lambda one: one.total):
            if same := self._agreeing(one.at(view), kept):
                same.confidence = max(same.confidence, one.confidence)
            elif len(kept) < MOST_HYPOTHESES:
                kept.append(one)
        self.ranked = kept

    def add_aliases(self, the_map: Map, clock: Clock) -> None:
        """Of the best. Each one that is left out might be the right pose."""
        view, known = self.views[-1], len(self.ranked)
        if aligner := Aligner.of(view.scan, the_map.area, self.voxel, clock):
            for pose in aligner.aliases(self.ranked[0].at(view)):
                self.hypothesis_of(pose)
        if len(self.ranked) > known:
            self.weigh(the_map, clock)

    def things_against(self, one: Hypothesis, the_map: Map, clock: Clock) -> int:
        """In all the views, also those that it was spared when it was beaten."""
        self._test([one], math.inf, the_map, clock)
        return things_in(one.costs.values())

    def is_broken(self) -> bool:
        """Whether a recent view alone is decisively against the best, as after a kidnapping."""
        best = self.ranked[0]
        for view in best.costs.keys() & list(self.views)[-LAST_VIEWS:]:
            least = min(one.costs[view].total for one in self.ranked if view in one.costs)
            if excess(best.costs[view].total, least) > OBJECTION:
                return True
        return False

    def margin(self) -> float:
        """Of the best over the runner-up."""
        return excess(self.ranked[1].total, self.ranked[0].total) if len(self.ranked) > 1 else math.inf

    def _on_the_map(self, some: list[Hypothesis], the_map: Map, clock: Clock) -> list[Hypothesis]:
        """Aligns them on the newest view, and leaves out those that it does not support at all."""
        view = self.views[-1]
        due = [one for one in some if one.aligned is not view]
        if due and (aligner := Aligner.of(view.scan, the_map.area, self.voxel, clock)):
            poses = aligner.aligned([one.at(view) for one in due])
            for one, pose, share in zip(due, poses, aligner.shares_on(poses), strict=True):
                one.correction, one.share, one.aligned = pose @ invert(view.odometry), share, view
        best = max((one.share for one in some), default=0.0)
        return [one for one in some if one.share > ON_THE_MAP * best]

    def _test(self, some: list[Hypothesis], least: float, the_map: Map, clock: Clock) -> None:
        for view in reversed(self.views):
            due = [one for one in some if view not in one.costs and not excess(one.total, least) > BEATEN]
            if due and (aligner := Aligner.of(view.scan, the_map.area, self.voxel, clock)):
                poses = [one.at(view) for one in due]
                poses = poses if view is self.views[-1] else aligner.aligned(poses)
                for one, cost in zip(due, costs_of(aligner, poses, view.odometry), strict=True):
                    one.costs[view] = cost
                    one.total = total_of(one.costs.values(), len(self.views))

    def _agreeing(self, pose: Array, some: list[Hypothesis]) -> Hypothesis | None:
        if not some:
            return None
        gaps = invert(pose) @ np.array([one.correction for one in some]) @ self.views[-1].odometry
        for row in np.flatnonzero(np.linalg.norm(gaps[:, :3, 3], axis=1) < SAME_HYPOTHESIS[0] * self.voxel):
            if extent(gaps[row])[1] < SAME_HYPOTHESIS[1]:
                return some[row]
        return None
