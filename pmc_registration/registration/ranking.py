"""The search for poses between two clouds at one voxel size: a ranking that each step adds to."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from ..clique.solve import tuned_pmc
from ..clock import Clock
from .cloud.prepared import Cloud, surfaces_of
from .cloud.scale import common_voxel_size
from .cloud.surface import Surface
from .frames import Frames, is_proper, joined
from .hints import Hints
from .progress import Progress
from .recipes import COARSER, FINER, Recipe
from .search import hypotheses, matching
from .search.aliases import AliasSearch, Sweep
from .search.hypotheses import Hypotheses
from .search.pair import Pair
from .search.refinement import Refined, refine
from .verdict.covariance import Uncertainty, uncertainty_of
from .verdict.evidence import Evidence
from .verdict.judge import Standing

FAINT = 5.0  # a score that chance reaches, and no more does a right pose where the voxels are too fine
RIVALLED = 0.4  # of the best score, which the fourth pose reaches in a blur
LAID_TOGETHER = 0.3  # of the smaller cloud, which those rivals lay on the other
# A best pose with this score, or this many probes on the other cloud for each beside it, is no blur. Finer
# voxels would then show the sensor's noise and rings, and those pass for evidence against the farther twins.
SHARP_SCORE, SHARP_FIT = 40.0, 1.5


class Search:
    """One pair at one voxel size. It keeps `progress` up to date."""

    def __init__(self, pair: Pair, frames: Frames, hints: Hints, progress: Progress, clock: Clock) -> None:
        self.pair, self.frames, self.hints = pair, frames, hints.inside(frames)
        self.ranked = Hypotheses.none()
        self.is_close = False
        """Whether the evidence comes from every voxel, not from a sample."""
        self.is_hasty = True
        """Whether it has drawn no cliques of its own yet, so that only certainty may end it."""
        self._progress, self._clock, self._twins = progress, clock, AliasSearch(pair, self.hints)
        self._refined: dict[bytes, tuple[Refined, Uncertainty]] = {}

    @classmethod
    def of(
        cls,
        clouds: tuple[Cloud, Cloud],
        size: float | None,
        hints: Hints,
        progress: Progress,
        clock: Clock,
        rough: Callable[[Cloud, float, Clock], Surface] | None = None,
    ) -> "Search | None":
        """None if a cloud has too few points. `rough` makes what stands in for its full surface.

        Planar clouds leave the clock with one thread.
        """
        a, b = clouds
        if a.scale is None or b.scale is None:
            return None
        if a.is_planar:
            clock.threads = 1  # another would take longer to start than to do the work
        size = size or common_voxel_size(a.scale, b.scale, a.is_planar)
        if a.is_planar and hints.turn_over(a.cleaned.frame[:3, 2], b.cleaned.frame[:3, 2]):
            a = a.upside_down
        frames = Frames(a.cleaned.frame, b.cleaned.frame, size, a.is_planar)
        progress.note_size(a.cleaned, b.cleaned, frames)
        with clock.stage("downsample"):
            surfaces = (
                (rough(a, size, clock), rough(b, size, clock)) if rough else surfaces_of(a, b, size, clock)
            )
            voxels = [len(surface.level(1.0, clock)) for surface in surfaces]
            progress.counts.update(source_voxels=voxels[0], target_voxels=voxels[1])
            pair = Pair.of(*surfaces, clock)
        return None if pair is None else cls(pair, frames, hints, progress, clock)

    def by_cliques(self, recipe: Recipe, steps: int | None) -> None:
        drawn, pair, clock = self.draw(recipe, steps), self.pair, self._clock
        with clock.stage("hypotheses"):
            drawn = drawn[self.hints.level(drawn["pose"], hypotheses.ROUGH_SLACK)]
            self.add(joined(self.hints.guesses(), hypotheses.promising(pair, drawn, recipe.refined, clock)))

    def draw(self, recipe: Recipe, steps: int | None) -> np.ndarray:
        """Hypothesis records: the paper's method, and further cliques beside the maximum one."""
        pair, hints, clock, self.is_hasty = self.pair, self.hints, self._clock, False
        with clock.stage("describe"):
            features = pair.features(recipe, clock)
        with clock.stage("match"):
            matches = matching.match(*features, recipe, hints, clock)
        with clock.stage("graph"):
            graph = matching.compatibility_graph(matches, recipe, pair.is_planar, clock)
        with clock.stage("clique"):
            clique = tuned_pmc(graph, clock.left() / 2, steps, clock.threads)
        with clock.stage("hypotheses"):
            drawn = hypotheses.draw(matches, graph, clique, recipe, pair.is_planar, clock)
            self._progress.note_attempt(self.frames, features, matches, clique, drawn, not recipe.is_rough)
        return drawn

    def by_twins(self, sweep: Sweep, clock: Clock | None = None) -> None:
        with (clock := clock or self._clock).stage("twins"):
            self.ranked = self._twins.widen(self.ranked, sweep, clock)

    def add(self, poses: np.ndarray) -> None:
        self.ranked = hypotheses.rank(self.pair, poses, self.ranked, self.hints, self._clock)
        self._progress.note_guess(self.frames, self.ranked.poses)

    def take_over(self, other: "Search", most: int) -> None:
        """Adds the best poses of a search at another voxel size."""
        poses = other.ranked.poses[:most].copy()
        poses["translation"] *= other.frames.voxel_size / self.frames.voxel_size
        with self._clock.stage("hypotheses"):
            self.add(poses)

    def standing(self) -> Standing | None:
        with self.refining_the_best():
            evidence = Evidence.of(self.pair, self.ranked, self.hints, self.is_close, self._clock)
            return None if evidence is None else Standing.of(evidence, self.hints)

    @contextmanager
    def refining_the_best(self) -> Iterator[None]:
        """A spare thread meanwhile refines the pose with the best score, which is usually the one chosen."""
        best = self.ranked.poses[:1]
        with self._clock.helper() as hand_over:
            if self._clock.threads > 1 and is_proper(best).any():
                hand_over(partial(self.refined, best))
            yield

    def refined(self, pose: np.ndarray, clock: Clock) -> tuple[Refined, Uncertainty]:
        """Of one Pose record. The best pose often outlasts an attempt, and is refined once."""
        if (key := pose.tobytes()) not in self._refined:
            refined = refine(self.pair, pose, clock)
            self._refined[key] = refined, uncertainty_of(refined, self.pair, clock)
        return self._refined[key]

    @property
    def best_score(self) -> float:
        return float(self.ranked.scores[is_proper(self.ranked.poses)].max(initial=0))

    @property
    def density(self) -> float:
        """Points a voxel, in the sparser cloud."""
        return min(surface.density(self._clock) for surface in self.pair.surfaces)

    def better_scale(self) -> float | None:
        """The factor of the voxel size at which another try may settle it."""
        return COARSER if self.best_score < FAINT else FINER if self._is_blurred() else None

    def _is_blurred(self) -> bool:
        """Whether many poses lay the clouds together and none sharply, as in foliage under large voxels."""
        poses, tallies, scores = self.ranked.poses[:4], self.ranked.tallies, self.ranked.scores
        if len(poses) < 4 or scores[3] < RIVALLED * scores[0] or scores[0] > SHARP_SCORE:
            return False
        if np.trace(tallies["on"][0]) > SHARP_FIT * tallies["beside"][0]:
            return False
        return bool(
            self.pair.count_on(poses[1:], self._clock).mean()
            > LAID_TOGETHER * self.pair.models[0].fine_probe_count
        )
