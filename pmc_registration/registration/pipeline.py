"""`register`: two clouds in, a pose with a verdict out."""

from typing import Any

from numpy.typing import ArrayLike

from ..clique.solve import tuned_pmc
from ..config.registration import RegistrationSettings
from ..geometry.covariance import unknown_covariance
from ..geometry.poses import Array
from .clock import Clock
from .cloud.prepared import PreparedCloud, clouds_of
from .cloud.scale import common_voxel_size
from .frames import packed
from .hints import Hints
from .progress import Progress
from .recipes import RECIPES
from .result import Registration
from .search import hypotheses, matching
from .search.hypotheses import Hypotheses
from .search.pair import Pair
from .search.refinement import refine
from .verdict.covariance import uncertainty_of
from .verdict.evidence import Standing
from .verdict.model import CERTAIN, judge
from .verdict.reasons import Verdict


def register(
    source: ArrayLike | PreparedCloud,
    target: ArrayLike | PreparedCloud,
    *,
    prior: ArrayLike | None = None,
    prior_covariance: ArrayLike | None = None,
    gravity: ArrayLike | None = None,
    **settings: Any,
) -> Registration:
    """Finds the motion that lays `source` on `target`, with no initial guess, and says whether to trust it.

    The clouds are (N, 3) arrays, of which further columns are ignored, or come from `prepare`. `prior` is a
    rough 4x4 of the answer, with a 6x6 `prior_covariance` like the result's. `gravity` is the way down: (3,)
    in both frames, or (2, 3) in the source's and the target's. Other keywords are `RegistrationSettings`.
    """
    chosen = RegistrationSettings.from_keywords(settings)
    clock = Clock.starting_now(chosen.time_budget, chosen.threads)
    hints = Hints.checked(prior, prior_covariance, gravity)
    progress = Progress()
    try:
        pair = _pair(source, target, chosen.voxel_size, progress, clock)
        if pair is not None:
            _search(pair, hints.inside(progress.frames), chosen, progress, clock)
    except TimeoutError:
        progress.timed_out = True
    return progress.result(chosen.min_confidence, clock)


def _pair(
    source: ArrayLike | PreparedCloud,
    target: ArrayLike | PreparedCloud,
    voxel_size: float | None,
    progress: Progress,
    clock: Clock,
) -> Pair | None:
    """Both clouds cleaned and thinned, or None if one has too few points."""
    with clock.stage("clean"):
        a, b = clouds_of(source, target, clock)
    progress.counts.update(source_points=len(a.cleaned.points), target_points=len(b.cleaned.points))
    if a.scale is None or b.scale is None:
        return None
    size = voxel_size or common_voxel_size(a.scale, b.scale)
    progress.note_size(a.cleaned, b.cleaned, size)
    with clock.stage("downsample"):
        surfaces = clock.both(lambda cloud, clock: cloud.surface(size, clock), a, b)
        voxels = [len(surface.level(1.0, clock).patches) for surface in surfaces]
        progress.counts.update(source_voxels=voxels[0], target_voxels=voxels[1])
        return Pair.of(*surfaces, clock)


def _search(
    pair: Pair, hints: Hints, settings: RegistrationSettings, progress: Progress, clock: Clock
) -> None:
    """Tries one recipe after another until a pose is certain, keeping `progress` up to date."""
    ranked = Hypotheses.none()
    for recipe in RECIPES[: settings.attempts]:
        with clock.stage("describe"):
            features = pair.features(recipe, clock)
        with clock.stage("match"):
            matches = matching.match(*features, recipe, hints, clock)
        with clock.stage("graph"):
            graph = matching.compatibility_graph(matches, recipe, clock)
        with clock.stage("clique"):
            clique = tuned_pmc(graph, clock.left() / 2, settings.step_budget, clock.threads)
        with clock.stage("hypotheses"):
            drawn = hypotheses.draw(matches, graph, clique, recipe, clock)
            progress.note_attempt(features, matches, clique, drawn)
            ranked = hypotheses.rank(pair, drawn, ranked, recipe, hints, clock)
            standing = Standing.of(ranked, pair, hints)
        if standing is None:
            if len(drawn) and hints.given:
                progress.verdict = Verdict(0.0, "prior_mismatch")
            continue
        with clock.stage("refine"):
            refined = refine(pair, standing.pose, clock)
        with clock.stage("verdict"):
            uncertainty = uncertainty_of(refined, pair, clock)
            verdict = judge(standing, refined, uncertainty)
            if not hints.allow(packed(refined.pose))[0]:
                verdict = Verdict(0.0, "prior_mismatch")
        progress.note_pose(refined, uncertainty, verdict)
        if verdict.accepts(max(settings.min_confidence, CERTAIN)):
            return


def align_locally(
    source: Array, target: Array, start: Array, voxel_size: float
) -> tuple[Array, float, Array]:
    """Refinement alone, from within a voxel or two: the pose, the overlap, and the covariance."""
    clock, progress = Clock(), Progress()
    pair = _pair(source, target, voxel_size, progress, clock)
    if pair is None:
        return start, 0.0, unknown_covariance()
    frames = progress.frames
    refined = refine(pair, hypotheses.align(pair, packed(frames.inner_pose(start)), clock), clock)
    covariance = frames.outer_covariance(refined.pose, uncertainty_of(refined, pair, clock).covariance)
    return frames.outer_pose(refined.pose), refined.overlap, covariance
