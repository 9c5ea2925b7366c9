"""The order of the work, coarse to fine, so that a short budget gives a rougher answer and not none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..clock import Clock
from ..config.registration import RegistrationSettings
from .cloud.pyramid import Pyramid
from .cloud.scale import LEVEL_RATIO, common_voxel_size
from .hints import Hints
from .profiles import COARSE, COARSER, COARSEST, FINER, Recipe
from .search.aliases import with_aliases
from .search.state import Log, Search
from .search.steps import draw, start, with_best_of, with_cliques
from .verdict.assessment import Assessment, refining_the_best
from .verdict.standing import Standing, confidence_from

STRONG = 60.0  # a score that chance does not reach: more matches would find only this pose's aliases
FAINT = 5.0  # a score that chance reaches, and no more does a right pose where the voxels are too fine
HOPELESS = 2.0  # a score at which no pose is accepted
# Log odds of the pose that was judged last.
POSSIBLE = -5.0  # by itself. From here, other matches or another scale may still get it accepted
ALIASED = -6.0  # over the others. Below, a strong pose has aliases that no further matches will dismiss
WITHIN_REACH = 3.0  # below what is needed: denser probes move them by less
UNLIKE = 2.0  # times the scale of one cloud, from which the other is a map, too large for a coarse level
PASSED_ON = 16  # poses that go on to another scale
HURRY = 3.0  # times what cleaning took. With less left, even the coarse level may give no guess in time
CONTESTED = 0.4  # of the best score, which the fourth pose reaches in a blur
LAID_TOGETHER = 0.3  # of the smaller cloud, which those other poses lay on the larger
# A best pose with this score, or this many probes on the other cloud for each beside it, is no blur. Finer
# voxels would then show the sensor's noise and rings, and those pass for evidence against farther aliases.
SHARP_SCORE, SHARP_FIT = 40.0, 1.5


@dataclass(eq=False)
class Attempts:
    """Yields the search whenever it is worth judging, and at its end. The caller stops once it is sure."""

    clouds: tuple[Pyramid, Pyramid]
    hints: Hints
    settings: RegistrationSettings
    log: Log
    clock: Clock
    judged: Sequence[Assessment] = ()
    """The caller appends to it. Work that could not change the latest verdict is then left out."""

    def __iter__(self) -> Iterator[Search]:
        unjudged = None
        for search in self._steps():
            unjudged = search if search.best_score < HOPELESS else None
            if unjudged is None:
                yield search
        if unjudged is not None:
            yield unjudged

    def _steps(self) -> Iterator[Search]:
        attempts, clock, coarse = self.settings.attempts, self.clock, self._coarse()
        if (search := start(self.clouds, self.settings.voxel_size, self.hints, self.log, clock)) is None:
            return
        if coarse is not None:
            search = with_best_of(search, coarse, COARSE.refined, self.log, clock)
        if search.best_score > FAINT:
            with refining_the_best(search, clock):
                search = with_aliases(search, clock.halved(), 2, symmetric=False)
            yield search
            if self._is_aliased(search):
                yield with_aliases(search, clock, 3)
                return

        pair = (search := self._from_scanners(search)).pair
        yield (search := with_aliases(self._cliques(search, pair.recipes[0]), clock, 2, symmetric=False))
        if attempts == 1:
            return
        is_rescalable = pair.profile.is_multiscale and self.settings.voxel_size is None
        is_rescalable &= attempts > len(pair.recipes)
        if search.best_score > STRONG:
            yield (search := with_aliases(search, clock, 3))
        elif not (is_rescalable and self._needs_finer(search)):
            for recipe in pair.recipes[1:attempts]:
                if self._may_have_missed(search):
                    yield (search := with_aliases(self._cliques(search, recipe), clock, 2))
        if is_rescalable:
            needs_coarser = search.best_score < FAINT and self._may_have_missed(search)
            factor = COARSER if needs_coarser else FINER if self._needs_finer(search) else None
            if factor and (rescaled := self.rescaled(search, factor)):
                yield (search := rescaled)
        if pair.profile.is_multiscale and not pair.in_map and self._is_within_reach(search):
            yield replace(search, is_dense=True)

    def _from_scanners(self, search: Search) -> Search:
        """From here on, two range scans of objects are seen from where they were taken."""
        source, target = self.clouds
        if search.pair.in_map or not ((a := source.as_range_scan) and (b := target.as_range_scan)):
            return search
        self.clouds, log, clock = (a, b), self.log, self.clock
        other = start(self.clouds, search.frames.voxel_size, self.hints, log, clock)
        return with_best_of(other, search, PASSED_ON, log, clock) if other else search

    def _standing(self, search: Search) -> Standing | None:
        latest = self.judged[-1] if self.judged else None
        return latest.best.standing if latest and latest.best and latest.search is search else None

    def _is_possible(self, search: Search) -> bool:
        standing = self._standing(search)
        return search.best_score >= HOPELESS and (standing is None or standing.by_itself > POSSIBLE)

    def _may_have_missed(self, search: Search) -> bool:
        return self._is_possible(search) or not search.pair.sees_all_round

    def _is_aliased(self, search: Search) -> bool:
        """A prior may favour a copy that only its own matches find."""
        if (
            search.best_score < STRONG
            or search.hints.prior is not None
            or not (standing := self._standing(search))
        ):
            return False
        return search.pair.sees_all_round and standing.over_others < ALIASED

    def _is_within_reach(self, search: Search) -> bool:
        standing = self._standing(search)
        is_near = (
            standing is None or confidence_from(standing.odds + WITHIN_REACH) > self.settings.min_confidence
        )
        return search.best_score > FAINT and is_near

    def rescaled(self, search: Search, factor: float) -> Search | None:
        """A first attempt at another voxel size, which starts from the best poses of this one."""
        log, clock = self.log, self.clock
        if (other := start(self.clouds, factor * search.frames.voxel_size, self.hints, log, clock)) is None:
            return None
        other = self._cliques(with_best_of(other, search, PASSED_ON, log, clock), other.pair.recipes[0])
        if factor == FINER:
            other = with_aliases(other, clock, 2, breadth=4)
            return with_aliases(other, clock, 2, symmetric=False, breadth=2)
        return with_aliases(other, clock, 2)

    def _cliques(self, search: Search, recipe: Recipe) -> Search:
        return with_cliques(search, recipe, self.settings.step_budget, self.log, self.clock)

    def _coarse(self) -> Search | None:
        """The search at the coarse level, unless it would save nothing. The surfaces are made meanwhile."""
        clouds, log, clock, steps = self.clouds, self.log, self.clock, self.settings.step_budget
        a, b = (cloud.scale for cloud in clouds)
        if not (a and b and clouds[0].profile.is_multiscale and 1 / UNLIKE < a.natural / b.natural < UNLIKE):
            return None
        usual = common_voxel_size(a, b)
        if (size := self.settings.voxel_size or usual) >= COARSER * usual:
            return None
        rough, half = COARSER * (usual if size < usual / LEVEL_RATIO else size), clock.halved()
        is_hurried = clock.left() < HURRY * clock.spent.get("clean", 0.0)
        if is_hurried and (first := start(clouds, COARSER * rough, self.hints, log, half, Pyramid.coarsest)):
            draw(first, COARSEST, steps, log, half)
        with clock.stage("describe"):
            clock.both(lambda cloud, clock: cloud.coarse(rough, clock), *clouds)
        found: list[Search] = []
        with clock.helper() as hand_over:
            hand_over(partial(_surface, clouds[1], size))
            if search := start(clouds, rough, self.hints, log, half, Pyramid.coarse):
                drawn = with_cliques(search, COARSE, steps, log, half)
                hand_over(lambda clock: found.append(with_aliases(drawn, clock, 0)))
            _surface(clouds[0], size, half)
        return found[0] if found else None

    def _needs_finer(self, search: Search) -> bool:
        """Whether many poses lay the clouds together and none sharply, as in foliage under large voxels."""
        poses, tallies, scores = search.ranked.poses[:4], search.ranked.tallies, search.ranked.scores
        if not self._is_possible(search):
            return False
        if len(poses) < 4 or scores[3] < CONTESTED * scores[0] or scores[0] > SHARP_SCORE:
            return False
        if np.trace(tallies["on"][0]) > SHARP_FIT * tallies["beside"][0]:
            return False
        probes = search.pair.models[0].fine_probe_count
        return bool(search.pair.count_on(poses[1:], self.clock).mean() > LAID_TOGETHER * probes)


def _surface(cloud: Pyramid, voxel_size: float, clock: Clock) -> None:
    with clock.stage("downsample"):
        cloud.surface(voxel_size, clock)
