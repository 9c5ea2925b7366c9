"""The order of the work, coarse to fine, so that a short budget gives a rougher answer and not none."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from ..clock import Clock
from ..config.registration import RegistrationSettings
from .cloud.prepared import Cloud
from .cloud.scale import LEVEL_RATIO, common_voxel_size
from .hints import Hints
from .progress import Progress
from .ranking import FAINT, Search
from .recipes import COARSE, COARSER, COARSEST, FINER
from .search.aliases import Sweep

STRONG = 60.0  # a score that chance does not reach: more matches would find only this pose's twins
HOPELESS = 2.0  # a score at which no pose is accepted
# Points a voxel. Between such clouds the first matches are sound, so more of them mend no hopeless pair.
# Between sparser ones they do, for about one true pair in a hundred.
DENSE = 6.0
UNLIKE = 2.0  # times the scale of one cloud, from which the other is a map, too large to sketch
CARRIED = 16  # poses that go on to another scale
HURRY = 3.0  # times what cleaning took. With less left, even the sketches may give no guess in time


@dataclass(frozen=True, eq=False)
class Attempts:
    """Yields the search whenever it is worth judging, and at its end. The caller stops once it is sure."""

    clouds: tuple[Cloud, Cloud]
    hints: Hints
    settings: RegistrationSettings
    progress: Progress
    clock: Clock

    def __iter__(self) -> Iterator[Search]:
        unjudged = None
        for search in self._steps():
            unjudged = search if search.best_score < HOPELESS else None
            if unjudged is None:
                yield search
        if unjudged is not None:
            yield unjudged

    def _steps(self) -> Iterator[Search]:
        settings, sketch = self.settings, self._sketched()
        if (search := self._search(settings.voxel_size, self.progress)) is None:
            return
        if sketch is not None:
            search.take_over(sketch, COARSE.refined)
        if search.best_score > FAINT:
            with search.refining_the_best():
                search.by_twins(Sweep(2, half_turns=False), self.clock.halved())
            yield search

        recipes, steps = search.pair.recipes, settings.step_budget
        search.by_cliques(recipes[0], steps)
        search.by_twins(Sweep(2, half_turns=False))
        yield search
        if sketch and max(sketch.best_score, search.best_score) < HOPELESS and search.density > DENSE:
            return
        if settings.attempts > 1 and search.best_score > STRONG:
            search.by_twins(Sweep(3))
            yield search
        else:
            for recipe in recipes[1 : settings.attempts]:
                search.by_cliques(recipe, steps)
                search.by_twins(Sweep(2))
                yield search

        if search.pair.is_planar:  # its scale is known, and every voxel was a probe
            return
        may_rescale = settings.attempts > len(recipes) and settings.voxel_size is None
        if may_rescale and (factor := search.better_scale()) is not None:
            if (search := self.rescaled(search, factor, self.progress)) is None:
                return
            yield search

        if settings.attempts > 1 and search.best_score > FAINT and not search.pair.in_map:
            search.is_close = True
            yield search

    def rescaled(self, search: Search, factor: float, progress: Progress) -> Search | None:
        """A first attempt at another voxel size, which starts from the best poses of this one."""
        if (other := self._search(factor * search.frames.voxel_size, progress)) is not None:
            other.take_over(search, CARRIED)
            other.by_cliques(other.pair.recipes[0], self.settings.step_budget)
            other.by_twins(Sweep(2, breadth=4 if factor == FINER else 1))
            if factor == FINER:
                other.by_twins(Sweep(2, half_turns=False, breadth=2))
        return other

    def _search(self, size: float | None, progress: Progress) -> Search | None:
        return Search.of(self.clouds, size, self.hints, progress, self.clock)

    def _sketched(self) -> Search | None:
        """The search between the sketches, unless it would save nothing. The surfaces are made meanwhile."""
        clouds, clock, steps = self.clouds, self.clock, self.settings.step_budget
        a, b = (cloud.scale for cloud in clouds)
        if a is None or b is None or clouds[0].is_planar or not 1 / UNLIKE < a.natural / b.natural < UNLIKE:
            return None
        usual = common_voxel_size(a, b)
        if (size := self.settings.voxel_size or usual) >= COARSER * usual:
            return None
        rough = COARSER * (usual if size < usual / LEVEL_RATIO else size)
        between = partial(Search.of, clouds, hints=self.hints, progress=self.progress, clock=clock.halved())
        is_hurried = clock.left() < HURRY * clock.spent.get("clean", 0.0)
        if is_hurried and (glimpse := between(COARSER * rough, rough=Cloud.glimpse)) is not None:
            glimpse.draw(COARSEST, steps)
        with clock.stage("describe"):
            clock.both(lambda cloud, clock: cloud.sketch(rough, clock), *clouds)
        with clock.helper() as hand_over:
            hand_over(partial(_surface, clouds[1], size))
            if (sketch := between(rough, rough=Cloud.sketch)) is not None:
                sketch.by_cliques(COARSE, steps)
                hand_over(partial(sketch.by_twins, Sweep(0)))
            _surface(clouds[0], size, clock.halved())
        return sketch


def _surface(cloud: Cloud, voxel_size: float, clock: Clock) -> None:
    with clock.stage("downsample"):
        cloud.surface(voxel_size, clock)
