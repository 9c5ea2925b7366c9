"""`register_many`: clouds in any order in, a pose and a verdict for each out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..clock import Clock, cores
from ..config.registration import RegistrationSettings
from ..geometry.cloud import Cloud
from ..registration import AnyCloud, PreparedCloud, Registration, likeness, prepare, voxel_size_of
from .choice import Choice
from .clouds import Clouds
from .cycles import close_cycles
from .growth import Growth
from .links import Link, Task, Workers, registered
from .results import Placement, placement_of

Pool = Callable[[Sequence[PreparedCloud], RegistrationSettings], AbstractContextManager[Workers]]


def register_many(clouds: Iterable[AnyCloud], **settings: Any) -> list[Registration]:
    """Finds the poses of clouds that come in any order, with no initial guess. Some may not belong.

    Returns a result for each. Those of the largest group that holds together are accepted, with poses in the
    frame of its first cloud. The keywords are `RegistrationSettings`, with `time_budget` for each pair.
    """
    return place(clouds, RegistrationSettings.from_keywords(settings)).results


@contextmanager
def on_threads(clouds: Sequence[PreparedCloud], settings: RegistrationSettings) -> Iterator[Workers]:
    keywords = replace(settings, threads=1).keywords()

    def work(task: Task) -> Registration:
        return registered(clouds[task[0]], clouds[task[1]], keywords | task[2])

    with ThreadPoolExecutor(settings.threads or cores()) as pool:
        yield lambda tasks: pool.map(work, tasks)


def place(given: Iterable[AnyCloud], settings: RegistrationSettings, pool: Pool = on_threads) -> Placement:
    clock, prepared = Clock(), _prepared(given)
    usable = [k for k, cloud in enumerate(prepared) if voxel_size_of(cloud)]
    if not usable:
        return placement_of(len(prepared), usable, None, None, clock)
    clouds = Clouds.of([prepared[k] for k in usable], settings.voxel_size)
    growth = Growth(clouds, settings.min_confidence)
    choice = Choice(likeness(clouds.prepared, clouds.voxel, clock))
    with pool(clouds.prepared, settings) as workers:
        while any(pairs := choice.next(growth.groups.labels, growth.links, growth.wanted)):
            growth.links += _links(*pairs, clouds, workers)
            growth.grow(may_ask=True)
        changed = np.unique(growth.groups.labels)
        while len(changed):  # a group whose cycles are closed may fit another that it did not fit before
            for first in changed:
                close_cycles(first, growth, clouds, workers)
            changed = growth.grow(may_ask=False)
    while growth.undo_a_contradicted_join():
        growth.grow(may_ask=False)
    return placement_of(len(prepared), usable, clouds, growth, clock)


def _prepared(given: Iterable[AnyCloud]) -> list[PreparedCloud]:
    """Checks every cloud before it works on any."""
    if isinstance(given, np.ndarray) and given.ndim == 2:
        raise ValueError("clouds must be a list of clouds, not one cloud")
    checked = [
        one if isinstance(one, PreparedCloud) else Cloud.of(one, f"cloud {k}") for k, one in enumerate(given)
    ]
    return [one if isinstance(one, PreparedCloud) else prepare(one, threads=1) for one in checked]


def _links(
    quick: list[tuple[int, int]], thorough: list[tuple[int, int]], clouds: Clouds, workers: Workers
) -> Iterator[Link]:
    tasks: list[Task] = [(*pair, {}) for pair in thorough]
    tasks += [(*pair, {"attempts": 1, "voxel_size": clouds.voxel}) for pair in quick]
    for (source, target, _), result in zip(tasks, workers(tasks), strict=True):
        yield Link.of(source, target, result, clouds)
