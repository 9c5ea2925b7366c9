"""How firmly the surfaces hold a refined pose, and its covariance."""

from dataclasses import dataclass

import numpy as np

from ...geometry.poses import Array, make_pose, rotation_from_vector, skew
from ..clock import Clock
from ..frames import packed
from ..search.hypotheses import lead, score, tally
from ..search.pair import Pair
from ..search.refinement import Refined

HOLDS_WITHIN = 0.3  # voxels: a probe with a wider gap has next to no pull in ICP
FEWEST_PROBES = 12  # two for each degree of freedom
PATCH = 6.0  # voxels: the errors within a cube this large are taken to be one
# The variance is inflated for the errors that residuals cannot show. As their RMS passes LOOSE_FIT voxels,
# ever more of them lie beyond HOLDS_WITHIN and go unseen, as on a warped scan. Set on real cycles.
INFLATION, LOOSE_FIT, LOOSENESS_POWER, MOST_INFLATION = 1.4, 0.095, 12, 80.0
MOST_IN_A_PLANE = 5.0  # a grid's blurred walls make a fit loose, but hardly its pose
FLOOR = 0.001  # voxels: no pose is claimed to be better than this
FEIGNED_HOLD = 0.5, 0.002  # what noise in the normals can feign along a free direction: probes, and share
SLIDE = 6.0  # voxels by which the pose is pushed along its freest directions
SLIDE_LEAD = 1.5  # how far the pose must then score ahead
LINES_LEAD = 2.5  # the same where scan lines may coincide, which can double a score
SAME_PLACE = 3.0  # voxels between two sensors, within which their lines may
FEWEST_ANCHORS = 20  # simulated bare corridors have up to 15, and the sparsest real scans over 50
COINCIDENT = 0.6, 0.8  # overlap and tightness from which the fit may be that of the scan lines alone
IN_PLANE = [0, 1, 5]  # x, y and the heading
OFF_PLANE = 0.1  # voxels (one σ) by which a planar pose is taken to leave its plane
FREE_VARIANCE = 1e4  # square voxels, along a free direction: as far as the scene reaches


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Array
    """Of the pose between the kernels' frames."""
    hold: float
    """How firmly the freest direction is held, in units of what can be feigned. Under 1, the pose slides."""
    extent: float
    """The RMS radius of what overlaps, in voxels."""


def uncertainty_of(refined: Refined, pair: Pair, clock: Clock) -> Uncertainty:
    """A sandwich estimate, in which the residuals of one patch of the scene count as a single error."""
    used = refined.facing & (np.abs(refined.gaps) < HOLDS_WITHIN)
    if np.count_nonzero(used) < FEWEST_PROBES:
        return Uncertainty(np.diag(np.repeat([FREE_VARIANCE, np.pi**2], 3)), 0.0, 0.0)
    weights = 0.1 + refined.flatness[used].astype(float)
    points, normals = refined.points[:, used].astype(float), refined.normals[:, :, used].astype(float)
    centre = points.mean(axis=1)
    arms = points - centre[:, None]
    extent = max(float(np.sqrt(np.square(arms).sum(axis=0).mean())), 1.0)
    (x, y, z), (a, b, c) = arms / extent, normals.transpose(1, 0, 2)
    own, other = np.stack([a, b, c, y * c - z * b, z * a - x * c, x * b - y * a], axis=1) * np.sqrt(weights)

    # One cloud's normals against the other's: their noise, which would pass for structure, averages out.
    free = np.eye(6)[:, IN_PLANE] if pair.is_planar else np.eye(6)
    information = free.T @ np.einsum("ik,jk->ij", own, other) @ free
    strengths, directions = np.linalg.eigh((information + information.T) / 2)
    directions = free @ directions
    feigned = max(FEIGNED_HOLD[0], FEIGNED_HOLD[1] * weights.sum())
    inverse = (directions / np.maximum(strengths, feigned)) @ directions.T

    on_lines = _may_be_scan_lines(refined, pair)
    pushed = 1 if pair.is_planar else 2  # in a plane, what slides one way scores nothing under any push
    leads = _leads_when_pushed(refined.pose, directions.T[:pushed], centre, extent, pair, clock)
    holds = strengths / feigned
    holds[:pushed] = np.minimum(holds[:pushed], leads / (LINES_LEAD if on_lines else SLIDE_LEAD))

    cells = np.floor(points / PATCH)
    patches = np.unique(cells[0] + 2**17 * cells[1] + 2**34 * cells[2], return_inverse=True)[1]
    pulls = (own + other) * (np.sqrt(weights) * refined.gaps[used] / 2)
    shared = np.stack([np.bincount(patches, pull) for pull in pulls])
    looseness = np.sqrt(np.average(np.square(refined.gaps[used]), weights=weights)) / LOOSE_FIT
    inflation = min(
        INFLATION + looseness**LOOSENESS_POWER, MOST_IN_A_PLANE if pair.is_planar else MOST_INFLATION
    )
    covariance = inflation * inverse @ (shared @ shared.T) @ inverse
    covariance += (directions * np.where(holds > 1, FLOOR**2, FREE_VARIANCE)) @ directions.T
    covariance += OFF_PLANE**2 * (np.eye(6) - free @ free.T)

    anchored, axis = _anchoring(refined, pair, clock) if on_lines else (np.inf, np.zeros(3))
    if anchored < 1:
        covariance[:3, :3] += FREE_VARIANCE * np.outer(axis, axis)

    to_pose = np.diag(np.repeat([1, 1 / extent], 3))
    to_pose[:3, 3:] = skew(centre - refined.pose[:3, 3]) / extent
    return Uncertainty(to_pose @ covariance @ to_pose.T, min(float(holds.min()), anchored), extent)


def _may_be_scan_lines(refined: Refined, pair: Pair) -> bool:
    """Unless a cloud is solid, or the fit is as loose as that of foliage seen from two places."""
    if not pair.anchors.has_lines:
        return False
    if (
        pair.sensor_gaps(packed(refined.pose))[0] < SAME_PLACE
        or len(pair.anchors.patches) < FEWEST_ANCHORS / 2
    ):
        return True
    return refined.tightness > COINCIDENT[1] or (refined.overlap > COINCIDENT[0] and not pair.in_map)


def _leads_when_pushed(
    pose: Array, directions: Array, centre: Array, extent: float, pair: Pair, clock: Clock
) -> Array:
    """Whether the fit really suffers from a push, where the normals say that it should."""
    poses = [pose]
    for push in np.vstack([directions, -directions]) * min(SLIDE, extent / 2):
        turn = rotation_from_vector(push[3:] / extent)
        poses.append(make_pose(turn, centre + push[:3] - turn @ centre) @ pose)
    scores = score(tally(pair, packed(np.array(poses)), clock))
    return lead(scores[0], scores[1:].reshape(2, -1).max(axis=0))


def _anchoring(refined: Refined, pair: Pair, clock: Clock) -> tuple[float, Array]:
    """The smaller cloud's anchors in units of the fewest needed, and their axis in the target's frame."""
    anchors = pair.anchors
    count = float(len(anchors.patches))
    if refined.overlap > COINCIDENT[0] and refined.tightness > COINCIDENT[1]:  # then they must fit as well
        count = float(pair.count_on(packed(refined.pose), clock, anchors.patches)[0])
    axis = refined.pose[:3, :3] @ anchors.direction if pair.source_is_smaller else anchors.direction
    return count / FEWEST_ANCHORS, axis
