"""`register`: two clouds in, a pose with a verdict out."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.registration import RegistrationSettings
from .attempts import Attempts
from .cloud.prepared import PreparedCloud, clouds_of
from .frames import packed
from .hints import Hints
from .progress import Progress
from .ranking import Search
from .recipes import COARSER
from .result import Registration
from .search.hypotheses import SAME_POSE
from .verdict.judge import CERTAIN, SERIOUS_SCORE, Standing, confidence_from
from .verdict.reasons import Verdict

WORTH_CHECKING, UNMISTAKABLE = 0.02, 0.99995  # confidences between which a narrow view gets a second opinion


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
        attempts = Attempts(clouds, hints, chosen, progress, clock)
        for search in attempts:
            standing, first = _judge(search, progress, clock), progress.verdict
            is_certain = first.accepts(max(chosen.min_confidence, CERTAIN))
            if search.is_hasty and not is_certain:
                progress.verdict = Verdict(0.0, first.doubt)  # which stands if the clock cuts what follows
                continue
            is_doubtful = WORTH_CHECKING < first.confidence < UNMISTAKABLE
            if standing and is_doubtful and search.pair.is_narrow(clock):
                progress.verdict = Verdict(0.0, "ambiguous")  # likewise
                coarser = attempts.rescaled(search, COARSER, Progress())
                progress.verdict = _checked(first, standing, coarser)
            if is_certain:
                break
    except TimeoutError:
        progress.timed_out = True
    return progress.diagnosed(progress.result(chosen.min_confidence, clock), chosen.voxel_size)


def _judge(search: Search, progress: Progress, clock: Clock) -> Standing | None:
    """Chooses among the poses so far, refines the best, and notes it with its verdict."""
    pair, hints = search.pair, search.hints
    with clock.stage("verdict"):
        if (standing := search.standing()) is None:
            if hints.given and progress.counts["hypotheses"]:
                progress.verdict = Verdict(0.0, "prior_mismatch")
            elif search.ranked.scores.max(initial=0) > SERIOUS_SCORE:
                progress.verdict = Verdict(0.0, "mirrored")
            return None
    with clock.stage("refine"):
        refined, uncertainty = search.refined(standing.pose, clock)
    verdict = standing.verdict(refined, uncertainty)
    if not hints.allow(packed(refined.pose))[0]:
        verdict = Verdict(0.0, "prior_mismatch")
    progress.note_pose(
        search.frames, refined, uncertainty, verdict, *standing.alternatives(pair, search.ranked)
    )
    return standing


def _checked(verdict: Verdict, first: Standing, coarser: Search | None) -> Verdict:
    """A narrow view of near walls gets voxels so small that whatever repeats further off is dust. Under
    larger ones the twins show. The two opinions count alike."""
    if coarser is None or (standing := coarser.standing()) is None:
        return Verdict(0.0, "ambiguous")
    poses = first.pose.repeat(2)
    poses["translation"] /= COARSER
    poses[1:] = standing.pose
    is_same = np.linalg.norm(np.subtract(*coarser.pair.signatures(poses))) < SAME_POSE
    confidence = confidence_from((first.odds + standing.odds) / 2) * float(is_same)
    return verdict if verdict.confidence <= confidence else Verdict(confidence, "ambiguous")
