"""`register`: two clouds in, a pose with a verdict out."""

from typing import Any

from numpy.typing import ArrayLike

from ..clique.solve import tuned_pmc
from ..config.registration import RegistrationSettings
from . import hypotheses, matching
from .clock import Clock
from .cloud import PreparedCloud
from .frames import packed
from .hints import Hints
from .hypotheses import Hypotheses
from .outcome import Outcome
from .recipes import RECIPES
from .refinement import refine
from .result import Registration
from .scene import Scene
from .uncertainty import uncertainty_of
from .verdict import CERTAIN, Verdict, judge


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
    clock = Clock.starting_now(chosen)
    hints = Hints.checked(prior, prior_covariance, gravity)
    outcome = Outcome()
    try:
        scene = Scene.of(source, target, chosen.voxel_size, outcome, clock)
        if scene is not None:
            _search(scene, hints.inside(scene.frames), chosen, outcome, clock)
    except TimeoutError:
        outcome.timed_out = True
    return outcome.result(chosen.min_confidence, clock)


def _search(
    scene: Scene, hints: Hints, settings: RegistrationSettings, outcome: Outcome, clock: Clock
) -> None:
    """Tries one recipe after another until a pose is certain, keeping `outcome` up to date."""
    ranked = Hypotheses.none()
    for recipe in RECIPES[: settings.attempts]:
        with clock.stage("describe"):
            features = scene.features(recipe, clock)
        with clock.stage("match"):
            matches = matching.match(*features, recipe, hints, clock)
        with clock.stage("graph"):
            graph = matching.compatibility_graph(matches, recipe, clock)
        with clock.stage("clique"):
            clique = tuned_pmc(graph, clock.left() / 2, settings.step_budget, clock.threads)
        with clock.stage("hypotheses"):
            drawn = hypotheses.draw(matches, graph, clique, recipe, clock)
            outcome.note_attempt(features, matches, clique, drawn)
            ranked = hypotheses.rank(scene.pair, drawn, ranked, recipe, hints, clock)
            standing = ranked.standing(scene.pair, hints)
        if standing is None:
            if len(drawn) and hints.given:
                outcome.verdict = Verdict(0.0, "prior_mismatch")
            continue
        with clock.stage("refine"):
            refined = refine(scene.pair.source, scene.pair.target, standing.pose, clock)
        with clock.stage("verdict"):
            uncertainty = uncertainty_of(refined, scene.pair, clock)
            verdict = judge(standing, refined, uncertainty)
            if not hints.allow(packed(refined.pose))[0]:
                verdict = Verdict(0.0, "prior_mismatch")
        outcome.note_pose(refined, uncertainty, verdict)
        if verdict.accepts(max(settings.min_confidence, CERTAIN)):
            return
