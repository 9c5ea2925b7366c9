"""`register_correspondences`: the paper's method on the caller's matches, with no clouds to check."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clique import Clique, Graph
from ..clique.consistency import EPSILON, as_matches, consistency_graph_within
from ..clique.graph import MAX_VERTICES
from ..clique.solve import tuned_pmc
from ..config.registration import RegistrationSettings
from .clock import Clock
from .covariance import covariance_between
from .fit import fit_robustly, residuals
from .poses import Array, make_pose, transform_points
from .reasons import Reason
from .result import NO_CLIQUE, Registration, unknown_covariance
from .verdict import Verdict

MIRROR = np.array([1.0, 1.0, -1.0])
EXPLAINED = 3.0  # epsilons: a match this near the best pose is no evidence for a rival
RIVAL_LEAD = 2.0  # how many times its rival's inliers a pose needs for a confidence of one half
CHANCE_SHARE = 0.75  # of a chance clique, which may agree with one pose even if the rival's does not
FEWEST_INLIERS = 3  # which any triangle of matches gives, so the least that a rival counts for
THINNEST = 1.0  # epsilons (RMS): inliers nearer than this to one line let the pose turn about it
MIRROR_LEAD = 1.25  # times the inliers, from which a mirror image counts as the better fit
MOST_RIVAL_MATCHES = 8000  # the rival is sought among this many


@dataclass(frozen=True, eq=False)
class _Fit:
    clique: Clique
    pose: Array
    errors: Array
    inliers: np.ndarray


def register_correspondences(x: ArrayLike, y: ArrayLike, epsilon: float, **settings: Any) -> Registration:
    """The motion from x to y, where row i of each is one match and most matches may be wrong.

    Two matches agree if their distances on both sides differ by `epsilon` at most. Of the settings,
    time_budget, step_budget, threads and min_confidence apply.
    """
    chosen = RegistrationSettings.from_keywords({"step_budget": None, **settings})
    clock = Clock.starting_now(chosen)
    x, y = as_matches(x, y)
    epsilon = EPSILON.check("epsilon", epsilon)
    fit = _Fit(NO_CLIQUE, np.eye(4), np.empty(0), np.empty(0, np.intp))
    verdict, timed_out = Verdict(0.0, "too_many_matches"), False
    if len(x) <= MAX_VERTICES:
        try:
            fit = _fit(x, y, epsilon, chosen, clock)
            verdict, rival_cut = _judge(x, y, epsilon, fit, chosen, clock)
            timed_out = fit.clique.timed_out or rival_cut
        except TimeoutError:
            verdict, timed_out = Verdict(0.0, "out_of_time"), True
    if fit.clique is NO_CLIQUE:
        fit = _Fit(
            Clique(np.arange(min(len(x), 1)), len(x), timed_out=timed_out), fit.pose, fit.errors, fit.inliers
        )
    accepted = verdict.accepts(chosen.min_confidence)
    return Registration(
        transform=fit.pose,
        accepted=accepted,
        reason=Reason.of("" if accepted else verdict.doubt),
        covariance=_covariance(x, fit, epsilon),
        confidence=verdict.confidence,
        clique=fit.clique,
        matches=np.stack([x, y], axis=1),
        inlier_indices=fit.inliers,
        overlap=len(fit.inliers) / max(len(x), 1),
        rmse=float(np.sqrt(np.mean(np.square(fit.errors[fit.inliers])))) if len(fit.inliers) else 0.0,
        voxel_size=0.0,
        timed_out=timed_out,
        counts={"matches": len(x), "clique": len(fit.clique.vertices), "inliers": len(fit.inliers)},
        times=clock.times(),
    )


def _fit(x: Array, y: Array, epsilon: float, settings: RegistrationSettings, clock: Clock) -> _Fit:
    with clock.stage("graph"):
        graph: Graph | None = consistency_graph_within(clock.left(), x, y, epsilon, clock.threads)
        if graph is None:
            raise TimeoutError
    with clock.stage("clique"):
        clique = tuned_pmc(graph, clock.left() / 2, settings.step_budget, clock.threads)
    if len(clique.vertices) < FEWEST_INLIERS:
        return _Fit(clique, np.eye(4), np.empty(0), np.empty(0, np.intp))
    with clock.stage("fit"):
        pose = fit_robustly(x[clique.vertices], y[clique.vertices], epsilon)
        near = residuals(pose, x, y) <= epsilon
        if np.count_nonzero(near) >= FEWEST_INLIERS:
            pose = fit_robustly(x[near], y[near], epsilon)
        errors = residuals(pose, x, y)
    return _Fit(clique, pose, errors, np.flatnonzero(errors <= epsilon))


def _judge(
    x: Array, y: Array, epsilon: float, fit: _Fit, settings: RegistrationSettings, clock: Clock
) -> tuple[Verdict, bool]:
    """Weighs the pose against the best one among the other matches, which also shows what chance gives."""
    members = fit.clique.vertices
    if len(members) < FEWEST_INLIERS:
        return Verdict(0.0, "too_few_matches"), False
    mirrored = fit_robustly(x[members] * MIRROR, y[members], epsilon)
    if np.count_nonzero(residuals(mirrored, x * MIRROR, y) <= epsilon) > MIRROR_LEAD * len(fit.inliers) + 3:
        return Verdict(0.0, "mirrored"), False
    support = _places(x[fit.inliers], y[fit.inliers], epsilon)
    if support <= FEWEST_INLIERS:
        return Verdict(0.0, "too_few_matches"), False
    if np.linalg.eigvalsh(np.cov(x[fit.inliers].T))[:2].sum() < (THINNEST * epsilon) ** 2:
        return Verdict(0.0, "degenerate"), False

    others = np.flatnonzero(fit.errors > EXPLAINED * epsilon)
    stride = 1 + len(others) // MOST_RIVAL_MATCHES
    rival_support, cut = 0.0, False
    if RIVAL_LEAD * len(others) > support / 4:  # or else no rival could matter
        rival = _fit(x[others[::stride]], y[others[::stride]], epsilon, settings, clock)
        agreeing = others[residuals(rival.pose, x[others], y[others]) <= epsilon]
        chance = others[::stride][rival.clique.vertices]
        rival_support = max(
            _places(x[agreeing], y[agreeing], epsilon), CHANCE_SHARE * _places(x[chance], y[chance], epsilon)
        )
        cut = rival.clique.timed_out
    lead = support / (RIVAL_LEAD * max(rival_support, FEWEST_INLIERS))
    doubt = "ambiguous" if rival_support > 3 * FEWEST_INLIERS else "too_few_matches"
    return Verdict(lead**4 / (1 + lead**4), doubt), cut


def _places(x: Array, y: Array, epsilon: float) -> int:
    """How many distinct places the matches join: near twins count once."""
    return (
        min(len(np.unique(np.floor((side - side[:1]) / epsilon), axis=0)) for side in (x, y)) if len(x) else 0
    )


def _covariance(x: Array, fit: _Fit, epsilon: float) -> Array:
    """For independent errors in the inliers, as large as their residuals."""
    count = len(fit.inliers)
    if count < FEWEST_INLIERS:
        return unknown_covariance()
    centre = x[fit.inliers].mean(axis=0)
    arms = transform_points(make_pose(fit.pose[:3, :3], 0), x[fit.inliers] - centre)
    scatter = np.einsum("ki,kj->ij", arms, arms)
    variance = max(np.square(fit.errors[fit.inliers]).sum() / (3 * count - 6), (1e-3 * epsilon) ** 2)
    covariance = np.zeros((6, 6))
    covariance[:3, :3] = np.eye(3) * variance / count
    inertia = np.trace(scatter) * np.eye(3) - scatter
    covariance[3:, 3:] = np.linalg.inv(
        inertia / variance + np.eye(3) * (1 / np.pi**2 + 1e-12 * np.trace(inertia) / variance)
    )
    return covariance_between(np.eye(4), fit.pose, make_pose(np.eye(3), -centre), covariance)
