"""A hint in a 3D map: it chooses among the hypotheses that the scans leave open."""

from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.covariance import diagonal_covariance, error_vector
from ..geometry.motions import Motion
from ..geometry.poses import Array, planar_pose, turned_about
from ..mapping.maps import Map
from ..odometry.scan_matching import weigh
from ..registration import Aligner, Reason, Registration, register
from .cost import excess
from .decision import DECISIVE
from .hypotheses import Hypotheses
from .priors import HINT_GATE, HINTS_WORTH, confidence_with_hint, is_too_wide, scatter_about

# Of the scan, which must lie on the map at a hinted pose: at any, and at the best of the whole map.
LEAST_OVERLAP = 0.5, 0.3
FURTHEST_BEHIND = 0.75  # of a decisive margin
HEADINGS = np.array([0, 0.6, -0.6, 1.2, -1.2, 2, -2])  # σ from the hint's, from which ICP starts


def settled_by(
    hint: Motion,
    alone: Registration,
    hypotheses: Hypotheses,
    the_map: Map,
    settings: RegistrationSettings,
    clock: Clock,
) -> Registration:
    """`alone` is the refusal without the hint. Its reason becomes prior_mismatch if the scans refute that."""
    view, refuted = hypotheses.views[-1], replace(alone, reason=Reason.of("prior_mismatch"))
    places = [hint.pose, *(one.at(view) for one in hypotheses.ranked[:2])]
    with clock.paused():
        the_map.cover(np.array(places)[:, :2, 3])
    if (aligner := Aligner.of(view.scan, the_map.area, hypotheses.voxel, clock)) is None:
        return alone
    covariance = hint.ros_covariance() + diagonal_covariance(hypotheses.voxel / 2, 0.02)
    keywords = replace(settings, attempts=1, time_budget=clock.budget(1 / 2)).keywords()
    near = register(view.scan, the_map.area, prior=hint.pose, prior_covariance=covariance, **keywords)
    starts = [*_turned(hint.pose, np.sqrt(covariance[5, 5])), near.transform]
    for pose in aligner.aligned(aligner.aligned(starts + [one.transform for one in near.alternatives])):
        hypotheses.hypothesis_of(pose)
    if alone.overlap:
        hypotheses.take(replace(alone, confidence=0.0))
    hypotheses.weigh(the_map, clock)
    if not hypotheses.ranked:
        return refuted

    poses = np.array([one.at(view) for one in hypotheses.ranked])
    errors = np.array([error_vector(hint.pose, pose) for pose in poses])
    misses = np.einsum("ki,ij,kj->k", errors, np.linalg.inv(covariance), errors)
    behind = np.array([excess(one.total, hypotheses.ranked[0].total) for one in hypotheses.ranked]) / DECISIVE
    if not (is_open := (misses < HINT_GATE) & (behind < 1)).any():
        return refuted
    best, scatter = scatter_about(poses[is_open], behind[is_open], misses[is_open])
    refined = aligner.refined(poses[is_open][best])
    if refined.overlap < LEAST_OVERLAP[not behind[is_open][best]]:
        return refuted
    fused = weigh(hint, Motion.from_ros(refined.transform, refined.covariance))
    covariance, confidence = (
        fused.ros_covariance() + scatter,
        confidence_with_hint(-HINTS_WORTH * behind[is_open][best] / FURTHEST_BEHIND, 0),
    )
    if confidence < settings.min_confidence or is_too_wide(covariance):
        return alone
    settled = replace(refined, transform=fused.pose, covariance=covariance, confidence=confidence)
    return replace(settled, accepted=True, reason=Reason.of(""))


def _turned(pose: Array, sigma: float) -> list[Array]:
    return [turned_about(pose[:3, 3], planar_pose(0, 0, angle)[:3, :3]) @ pose for angle in sigma * HEADINGS]
