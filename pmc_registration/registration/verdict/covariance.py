"""How well the surfaces constrain a refined pose, and its covariance."""

from dataclasses import dataclass

import numpy as np

from ...clock import Clock
from ...geometry.poses import Array, make_pose, rotation_from_vector, skew
from ..cloud.anchors import Anchors
from ..frames import packed
from ..search.hypotheses import tally
from ..search.pair import Pair
from ..search.refinement import Refined
from ..search.tallies import margin, score

FEWEST_PROBES = 12  # two for each degree of freedom
# The variance is inflated for the errors that residuals cannot show. As their RMS passes LOOSE_FIT voxels,
# ever more of them are too wide to be matched and go unseen, as on a warped scan. Set on real cycles.
INFLATION, LOOSE_FIT, LOOSENESS_POWER = 1.4, 0.095, 12
FLOOR = 0.001  # voxels: no pose is claimed to be better than this
FEIGNED = 0.5, 0.002  # what noise in the normals can feign in a degenerate direction: probes, and share
PUSH = 6.0  # voxels by which the pose is pushed along its weakest directions
PUSH_MARGIN = 1.5  # how far the pose must then score ahead
LINES_MARGIN = 2.5  # the same where scan lines may coincide, which can double a score
SAME_PLACE = 3.0  # voxels between two sensors, within which their lines may
FEWEST_ANCHORS = 20  # simulated bare corridors have up to 15, and the sparsest real scans over 50
COINCIDENT = 0.6, 0.8  # overlap and tightness from which the fit may be that of the scan lines alone
OFF_PLANE = 0.1  # voxels (one σ) by which a planar pose is taken to leave its plane
UNKNOWN_VARIANCE = 1e4  # square voxels, in a degenerate direction: as wide as a scene


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Array
    """Of the pose between the kernels' frames."""
    constraint: float
    """Along the weakest direction, in units of what noise can feign. Under 1, the pose is degenerate."""
    extent: float
    """The RMS radius of what overlaps, in voxels."""


def uncertainty_of(refined: Refined, pair: Pair, clock: Clock) -> Uncertainty:
    """A sandwich estimate, in which the residuals of one patch of the scene count as a single error."""
    fit = refined.fit
    if fit["constraining"] < FEWEST_PROBES:
        return Uncertainty(np.diag(np.repeat([UNKNOWN_VARIANCE, np.pi**2], 3)), 0.0, 0.0)
    centre, extent = fit["centre"], float(fit["extent"])
    axes = pair.profile.space.axes
    information = axes.T @ fit["information"].reshape(6, 6) @ axes
    strengths, directions = np.linalg.eigh((information + information.T) / 2)
    directions = axes @ directions
    feigned = max(FEIGNED[0], FEIGNED[1] * fit["weight"])
    inverse = (directions / np.maximum(strengths, feigned)) @ directions.T

    on_lines = _may_be_scan_lines(refined, pair, pair.anchors(clock))
    pushed = pair.profile.pushes
    margins = _margins_when_pushed(refined.pose, directions.T[:pushed], centre, extent, pair, clock)
    constraints = strengths / feigned
    needed = LINES_MARGIN if on_lines else PUSH_MARGIN
    constraints[:pushed] = np.minimum(constraints[:pushed], margins / needed)

    looseness = fit["constraining_rmse"] / LOOSE_FIT
    inflation = min(INFLATION + looseness**LOOSENESS_POWER, pair.profile.most_inflation)
    covariance = inflation * inverse @ fit["pulls"].reshape(6, 6) @ inverse
    covariance += (directions * np.where(constraints > 1, FLOOR**2, UNKNOWN_VARIANCE)) @ directions.T
    covariance += OFF_PLANE**2 * (np.eye(6) - axes @ axes.T)

    anchored, axis = _anchoring(refined, pair, clock) if on_lines else (np.inf, np.zeros(3))
    if anchored < 1:
        covariance[:3, :3] += UNKNOWN_VARIANCE * np.outer(axis, axis)

    to_pose = np.diag(np.repeat([1, 1 / extent], 3))
    to_pose[:3, 3:] = skew(centre - refined.pose[:3, 3]) / extent
    return Uncertainty(to_pose @ covariance @ to_pose.T, min(float(constraints.min()), anchored), extent)


def _may_be_scan_lines(refined: Refined, pair: Pair, anchors: Anchors) -> bool:
    """Unless a cloud is solid, or the fit is as loose as that of foliage seen from two places."""
    if not anchors.has_lines:
        return False
    if pair.sensor_gaps(packed(refined.pose))[0] < SAME_PLACE or len(anchors.patches) < FEWEST_ANCHORS / 2:
        return True
    return refined.tightness > COINCIDENT[1] or (refined.overlap > COINCIDENT[0] and not pair.in_map)


def _margins_when_pushed(
    pose: Array, directions: Array, centre: Array, extent: float, pair: Pair, clock: Clock
) -> Array:
    """Whether the fit really suffers from a push, where the normals say that it should."""
    poses = [pose]
    for push in np.vstack([directions, -directions]) * min(PUSH, extent / 2):
        rotation = rotation_from_vector(push[3:] / extent)
        poses.append(make_pose(rotation, centre + push[:3] - rotation @ centre) @ pose)
    scores = score(tally(pair, packed(np.array(poses)), clock))
    return margin(scores[0], scores[1:].reshape(2, -1).max(axis=0))


def _anchoring(refined: Refined, pair: Pair, clock: Clock) -> tuple[float, Array]:
    """The smaller cloud's anchors in units of the fewest needed, and their axis in the target's frame."""
    anchors = pair.anchors(clock)
    count = float(len(anchors.patches))
    if refined.overlap > COINCIDENT[0] and refined.tightness > COINCIDENT[1]:  # then they must fit as well
        count = float(pair.count_on(packed(refined.pose), clock, anchors.patches)[0])
    axis = refined.pose[:3, :3] @ anchors.direction if pair.source_is_smaller else anchors.direction
    return count / FEWEST_ANCHORS, axis
