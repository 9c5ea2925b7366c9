"""The order of the work, coarse to fine, so that a short budget gives a rougher answer and not none."""

from collections.abc import Iterator
from functools import partial

from ..config.registration import RegistrationSettings
from .clock import Clock
from .cloud.prepared import Cloud
from .cloud.scale import RUNG, common_voxel_size
from .hints import Hints
from .progress import Progress
from .ranking import FAINT, Search
from .recipes import COARSER, SKETCH
from .search.twins import Sweep

STRONG = 60.0  # a score that chance does not reach: more matches would find only this pose's twins
HOPELESS = 2.0  # a score at which no pose is accepted
# Points a voxel. Between such clouds the first matches are sound, so more of them mend no hopeless pair.
# Between sparser ones they do, for about one true pair in a hundred.
DENSE = 6.0
UNLIKE = 2.0  # times the scale of one cloud, from which the other is a map, too large to sketch


def attempts(
    clouds: tuple[Cloud, Cloud],
    hints: Hints,
    settings: RegistrationSettings,
    progress: Progress,
    clock: Clock,
) -> Iterator[Search]:
    """The search whenever it is worth judging, and at its end. The caller stops once it is sure."""
    unjudged = None
    for search in _steps(clouds, hints, settings, progress, clock):
        unjudged = search if search.best_score < HOPELESS else None
        if unjudged is None:
            yield search
    if unjudged is not None:
        yield unjudged


def _steps(
    clouds: tuple[Cloud, Cloud],
    hints: Hints,
    settings: RegistrationSettings,
    progress: Progress,
    clock: Clock,
) -> Iterator[Search]:
    steps, sketch = settings.step_budget, _sketched(clouds, hints, settings, progress, clock)
    if (search := Search.of(clouds, settings.voxel_size, hints, progress, clock)) is None:
        return
    if sketch is not None:
        search.take_over(sketch, SKETCH.refined)
    if search.best_score > FAINT:
        search.by_twins(Sweep(2, half_turns=False))
        yield search

    recipes = search.pair.recipes
    search.by_cliques(recipes[0], steps)
    search.by_twins(Sweep(2, half_turns=False))
    yield search
    if sketch is not None and max(sketch.best_score, search.best_score) < HOPELESS and search.density > DENSE:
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
        if (search := search.rescaled(clouds, factor, hints, progress, steps)) is None:
            return
        yield search

    if settings.attempts > 1 and search.best_score > FAINT and not search.pair.in_map:
        search.is_close = True
        yield search


def _sketched(
    clouds: tuple[Cloud, Cloud],
    hints: Hints,
    settings: RegistrationSettings,
    progress: Progress,
    clock: Clock,
) -> Search | None:
    """The search between the sketches, unless it would save nothing. The surfaces are made meanwhile."""
    a, b = (cloud.scale for cloud in clouds)
    if a is None or b is None or clouds[0].is_planar or not 1 / UNLIKE < a.natural / b.natural < UNLIKE:
        return None
    usual = common_voxel_size(a, b)
    if (size := settings.voxel_size or usual) >= COARSER * usual:
        return None
    rough = COARSER * (usual if size < usual / RUNG else size)
    with clock.stage("describe"):
        clock.both(lambda cloud, clock: cloud.sketch(rough, clock), *clouds)
    with clock.helper() as hand_over:
        hand_over(partial(_surface, clouds[1], size))
        if (sketch := Search.of(clouds, rough, hints, progress, clock.halved(), rough=True)) is not None:
            sketch.by_cliques(SKETCH, settings.step_budget)
            hand_over(partial(sketch.by_twins, Sweep(0)))
        _surface(clouds[0], size, clock.halved())
    return sketch


def _surface(cloud: Cloud, voxel_size: float, clock: Clock) -> None:
    with clock.stage("downsample"):
        cloud.surface(voxel_size, clock)
