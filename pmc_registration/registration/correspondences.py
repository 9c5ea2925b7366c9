"""`register_correspondences`: the paper's method on the caller's matches, with no clouds to check."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clique import Clique
from ..clique.consistency import EPSILON, consistency_graph_within
from ..clique.graph import MAX_VERTICES
from ..clique.solve import tuned_pmc
from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.covariance import unknown_covariance
from ..geometry.fit import FEWEST_MATCHES, covariance_of_fit, fit_robustly, residuals
from ..geometry.points import as_matches, sample_of
from ..geometry.poses import Array
from .result import Registration
from .verdict.reasons import Reason, Verdict

MIRROR = np.array([1.0, 1.0, -1.0])
EXPLAINED = 3.0  # epsilons: a match this near a pose is no evidence for another
MARGIN = 2.0  # how many times the runner-up's support a pose needs for a confidence of one half
CHANCE_SHARE = 0.75  # of a chance clique, which may agree with one pose even if the runner-up's does not
SERIOUS = 10  # places: a hypothesis with fewer is chance, and no ambiguity
THINNEST = 1.0  # epsilons (RMS): inliers nearer than this to one line let the pose rotate about it
MIRROR_MARGIN = 1.25  # times the inliers, from which a mirror image counts as the better fit
REFITS = 3  # to the inliers, after which it matters less which of several equal cliques was found
MOST_LEFT_OVER = 8000  # further cliques are sought among this many
MOST_CLIQUES = 3  # the maximum one, a better one if that is mirrored or loose, and a runner-up


@dataclass(frozen=True, eq=False)
class _Fit:
    """The pose of one clique, tried on all matches."""

    clique: Clique
    members: np.ndarray
    pose: Array
    errors: Array
    inliers: np.ndarray
    mirrored_inliers: int


def register_correspondences(x: ArrayLike, y: ArrayLike, epsilon: float, **settings: Any) -> Registration:
    """The motion from x to y, where row i of each is one match and most matches may be wrong.

    Two matches agree if their distances on both sides differ by `epsilon` at most. Of the settings,
    time_budget, step_budget (here unset by default), threads and min_confidence apply.
    """
    chosen = RegistrationSettings.from_keywords({"step_budget": None, **settings})
    clock = Clock.starting_now(chosen.time_budget, chosen.threads)
    x, y = as_matches(x, y)
    epsilon = EPSILON.check("epsilon", epsilon)
    fits: list[_Fit] = []
    verdict, timed_out = Verdict(0.0, "too_many_matches"), False
    if len(x) <= MAX_VERTICES:
        try:
            _draw_fits(x, y, epsilon, chosen.step_budget, clock, fits)
            verdict, timed_out = _judge(x, y, epsilon, fits), any(fit.clique.timed_out for fit in fits)
        except TimeoutError:
            verdict, timed_out = Verdict(0.0, "out_of_time"), True

    clique = fits[0].clique if fits else Clique(np.arange(min(len(x), 1)), len(x), timed_out=timed_out)
    best = _best(fits) if fits else _no_fit(clique, clique.vertices, len(x))
    inliers, errors = best.inliers, best.errors[best.inliers]
    accepted = verdict.accepts(chosen.min_confidence)
    return Registration(
        transform=best.pose,
        accepted=accepted,
        reason=Reason.of("" if accepted else verdict.doubt),
        covariance=covariance_of_fit(best.pose, x[inliers], errors, 1e-3 * epsilon)
        if len(inliers) >= FEWEST_MATCHES
        else unknown_covariance(),
        confidence=verdict.confidence,
        clique=clique,
        matches=np.stack([x, y], axis=1),
        inlier_indices=inliers,
        overlap=len(inliers) / max(len(x), 1),
        rmse=float(np.sqrt(np.mean(np.square(errors)))) if len(inliers) else 0.0,
        voxel_size=0.0,
        timed_out=timed_out,
        counts={"matches": len(x), "clique": len(clique.vertices), "inliers": len(inliers)},
        times=clock.times(),
    )


def _draw_fits(x: Array, y: Array, epsilon: float, steps: int | None, clock: Clock, fits: list[_Fit]) -> None:
    """Appends the maximum clique's fit, then those of the matches left over, until one is not the best."""
    left = np.arange(len(x))
    while len(fits) < MOST_CLIQUES and (not fits or _best(fits) is fits[-1]):
        rows = sample_of(left, MOST_LEFT_OVER) if fits else left
        with clock.stage("graph"):
            graph = consistency_graph_within(clock.left(), x[rows], y[rows], epsilon, clock.threads)
        if graph is None:
            raise TimeoutError
        with clock.stage("clique"):
            clique = tuned_pmc(graph, clock.left() / 2, steps, clock.threads)
        with clock.stage("fit"):
            fits.append(_fit(x, y, epsilon, clique, rows[clique.vertices]))
            left = np.setdiff1d(left[fits[-1].errors[left] > EXPLAINED * epsilon], fits[-1].members)


def _fit(x: Array, y: Array, epsilon: float, clique: Clique, members: np.ndarray) -> _Fit:
    if len(members) < FEWEST_MATCHES:
        return _no_fit(clique, members, len(x))
    pose = fit_robustly(x[members], y[members], epsilon)
    for _ in range(REFITS):
        near = residuals(pose, x, y) <= epsilon
        if np.count_nonzero(near) >= FEWEST_MATCHES:
            pose = fit_robustly(x[near], y[near], epsilon)
    errors = residuals(pose, x, y)
    mirrored = residuals(fit_robustly(x[members] * MIRROR, y[members], epsilon), x * MIRROR, y) <= epsilon
    return _Fit(clique, members, pose, errors, np.flatnonzero(errors <= epsilon), int(mirrored.sum()))


def _no_fit(clique: Clique, members: np.ndarray, matches: int) -> _Fit:
    return _Fit(clique, members, np.eye(4), np.full(matches, np.inf), np.empty(0, np.intp), 0)


def _best(fits: list[_Fit]) -> _Fit:
    return max(fits, key=lambda fit: len(fit.inliers))


def _judge(x: Array, y: Array, epsilon: float, fits: list[_Fit]) -> Verdict:
    """Weighs the best pose against the others, whose cliques also show what chance gives."""

    def places(rows: np.ndarray) -> int:
        """Near duplicates count once."""
        cells = (np.floor((side[rows] - side[rows[:1]]) / epsilon) for side in (x, y))
        return min(len(np.unique(cell @ [1, 2**17, 2**34])) for cell in cells)

    best = _best(fits)
    if max(fit.mirrored_inliers for fit in fits) > MIRROR_MARGIN * len(best.inliers) + FEWEST_MATCHES:
        return Verdict(0.0, "mirrored")
    if places(best.inliers) <= FEWEST_MATCHES:
        return Verdict(0.0, "too_few_matches")
    if np.linalg.eigvalsh(np.cov(x[best.inliers].T))[:2].sum() < (THINNEST * epsilon) ** 2:
        return Verdict(0.0, "degenerate")
    others = [fit.inliers[best.errors[fit.inliers] > EXPLAINED * epsilon] for fit in fits]
    runner_up = max(FEWEST_MATCHES, CHANCE_SHARE * places(fits[-1].members), *map(places, others))
    odds = (places(best.inliers) / (MARGIN * runner_up)) ** 4
    return Verdict(odds / (1 + odds), "ambiguous" if runner_up >= SERIOUS else "too_few_matches")
