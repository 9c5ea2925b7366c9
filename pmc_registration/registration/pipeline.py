"""`register`: two clouds in, a pose with a verdict out."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.registration import RegistrationSettings
from .attempts import Attempts
from .cloud.prepared import AnyCloud, pyramids_of
from .diagnosis import diagnosis
from .hints import Hints
from .profiles import COARSER
from .report import Estimate, report
from .result import Registration
from .search.state import Log
from .verdict.assessment import Assessment, assess, with_second_opinion
from .verdict.decision import CERTAIN, decide
from .verdict.reasons import Reason
from .verdict.small_features import by_small_features


def register(
    source: AnyCloud,
    target: AnyCloud,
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
    log, assessments, certain = Log(), list[Assessment](), max(chosen.min_confidence, CERTAIN)
    try:
        with clock.stage("clean"):
            log.clouds = pyramids_of(source, target, clock)
        attempts = Attempts(log.clouds, hints, chosen, log, clock, assessments)
        for search in attempts:
            assessments.append(first := assess(search, certain, clock))
            if first.needs_second_opinion:
                coarser = replace(attempts, log=Log()).rescaled(search, COARSER)
                assessments.append(with_second_opinion(first, coarser, clock))
            if first.best and first.best.confidence >= certain:
                break
        if assessments and not decide(assessments, log.draws, certain).accepts(chosen.min_confidence):
            assessments += filter(None, [by_small_features(assessments[-1], log.clouds, clock)])
    except TimeoutError:
        log.timed_out = True
    verdict = decide(assessments, log.draws, certain)
    result = report(verdict, Estimate.latest(assessments, log), log, chosen.min_confidence, clock)
    if not result.accepted and log.clouds and (fault := diagnosis(*log.clouds, chosen.voxel_size)):
        return replace(result, reason=Reason(f"{result.reason.code}: {fault}"))
    return result
