"""`register`: two clouds in, a pose with a verdict out."""

from typing import Any

from numpy.typing import ArrayLike

from ..config.registration import RegistrationSettings
from ..geometry.covariance import unknown_covariance
from ..geometry.poses import Array
from .attempts import Search, attempts
from .clock import Clock
from .cloud.prepared import PreparedCloud, clouds_of
from .frames import packed
from .hints import Hints
from .progress import Progress
from .result import Registration
from .search.hypotheses import align
from .verdict.judge import CERTAIN, SERIOUS_SCORE, Standing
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
        with clock.stage("clean"):
            clouds = clouds_of(source, target, clock)
        progress.note_clouds(*clouds)
        for search in attempts(clouds, hints, chosen, progress, clock):
            _judge(search, progress, clock)
            if progress.verdict.accepts(max(chosen.min_confidence, CERTAIN)):
                break
    except TimeoutError:
        progress.timed_out = True
    return progress.result(chosen.min_confidence, clock)


def _judge(search: Search, progress: Progress, clock: Clock) -> None:
    """Chooses among the poses so far, refines the best, and notes it with its verdict."""
    pair, hints = search.pair, search.hints
    with clock.stage("verdict"):
        evidence = search.evidence()
        if evidence is None:
            if hints.given and progress.counts["hypotheses"]:
                progress.verdict = Verdict(0.0, "prior_mismatch")
            elif search.ranked.scores.max(initial=0) > SERIOUS_SCORE:
                progress.verdict = Verdict(0.0, "mirrored")
            return
        standing = Standing.of(evidence, hints)
    with clock.stage("refine"):
        refined, uncertainty = search.refined(standing.pose, clock)
    verdict = standing.verdict(refined, uncertainty)
    if not hints.allow(packed(refined.pose))[0]:
        verdict = Verdict(0.0, "prior_mismatch")
    progress.note_pose(
        search.frames, refined, uncertainty, verdict, *standing.alternatives(pair, search.ranked)
    )


def align_locally(
    source: Array, target: Array, start: Array, voxel_size: float
) -> tuple[Array, float, Array]:
    """Refinement alone, from within a voxel or two: the pose, the overlap, and the covariance."""
    clock = Clock()
    search = Search.of(clouds_of(source, target, clock), voxel_size, Hints(), Progress(), clock)
    if search is None:
        return start, 0.0, unknown_covariance()
    frames = search.frames
    refined, uncertainty = search.refined(align(search.pair, packed(frames.inner_pose(start)), clock), clock)
    return (
        frames.outer_pose(refined.pose),
        refined.overlap,
        frames.outer_covariance(refined.pose, uncertainty.covariance),
    )
