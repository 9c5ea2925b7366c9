"""The steps that find poses. Each takes a `Search`, and returns a new one."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...clique.solve import tuned_pmc
from ...clock import Clock
from ..cloud.pyramid import Pyramid
from ..cloud.surface import Surface
from ..frames import Frames, joined
from ..hints import Hints
from ..profiles import Recipe
from . import hypotheses, matching
from .pair import Pair
from .state import Draw, Log, Search


def start(
    clouds: tuple[Pyramid, Pyramid],
    size: float | None,
    hints: Hints,
    log: Log,
    clock: Clock,
    level: Callable[[Pyramid, float, Clock], Surface] = Pyramid.surface,
) -> Search | None:
    """With no poses yet. None if a cloud has too few points. It may leave the clock with one thread."""
    a, b = clouds
    if a.scale is None or b.scale is None:
        return None
    clock.threads = clock.threads if a.profile.is_threaded else 1
    log.voxel_size = voxel = size or a.common_voxel_size(a.scale, b.scale)
    a = a.facing(b, hints.are_opposed)
    frames = Frames(a.cleaned.frame, b.cleaned.frame, voxel, a.profile.space)
    with clock.stage("downsample"):
        if level is Pyramid.surface and not (a.has_surface(voxel) or b.has_surface(voxel)):
            surfaces = clock.both(lambda cloud, clock: cloud.surface(voxel, clock), a, b)
        else:
            surfaces = level(a, voxel, clock), level(b, voxel, clock)
        log.voxels = [len(surface.level(1.0, clock)) for surface in surfaces]
        pair = Pair.of(*surfaces, clock)
    return None if pair is None else Search(pair, frames, hints.inside(frames))


def draw(
    search: Search, recipe: Recipe, steps: int | None, log: Log, clock: Clock
) -> tuple[np.ndarray, np.ndarray]:
    """Match and Hypothesis records: the paper's method, and further cliques beside the maximum one."""
    space = search.frames.space
    with clock.stage("describe"):
        source, target = search.pair.features(recipe, clock)
    with clock.stage("match"):
        matches = matching.match(source, target, recipe, search.hints, clock)
    with clock.stage("graph"):
        graph = matching.compatibility_graph(matches, recipe, space, clock)
    with clock.stage("clique"):
        clique = tuned_pmc(graph, clock.left() / 2, steps, clock.threads)
    with clock.stage("hypotheses"):
        drawn = hypotheses.draw(matches, graph, clique, recipe, space, clock)
        keypoints = len(source.keypoints), len(target.keypoints)
        points = search.frames.outer_points(matches)
        log.draws.append(Draw(keypoints, points, clique, len(drawn), recipe.is_coarse))
        log.offer_guess(search.frames, drawn["pose"], replaces=False)
    return matches, drawn


def with_cliques(search: Search, recipe: Recipe, steps: int | None, log: Log, clock: Clock) -> Search:
    (matches, drawn), hints = draw(search, recipe, steps, log, clock), search.hints
    if recipe.is_sided and hints.prior is None:  # a prior would choose the matches that support it
        search = replace(search, sided_matches=joined(search.sided_matches, matches))
    with clock.stage("hypotheses"):
        drawn = drawn[hints.level(drawn["pose"], hypotheses.ROUGH_SLACK)]
        poses = joined(hints.guesses(), hypotheses.promising(search.pair, drawn, recipe.refined, clock))
        return with_poses(replace(search, has_cliques=True), poses, log, clock)


def with_best_of(search: Search, other: Search, most: int, log: Log, clock: Clock) -> Search:
    """`other` is a search at another voxel size."""
    poses = other.ranked.poses[:most].copy()
    poses["translation"] *= other.frames.voxel_size / search.frames.voxel_size
    with clock.stage("hypotheses"):
        return with_poses(search, poses, log, clock)


def with_poses(search: Search, poses: np.ndarray, log: Log, clock: Clock) -> Search:
    ranked = hypotheses.rank(search.pair, poses, search.ranked, search.hints, clock)
    log.offer_guess(search.frames, ranked.poses, replaces=True)
    return replace(search, ranked=ranked)
