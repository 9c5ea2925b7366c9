"""The steps of the path: between scan matching's and the odometry's, by what speaks for each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.covariance import mapped
from ..geometry.motions import Motion, adjoint, pose_from_twist, twist
from ..geometry.poses import (
    Array,
    composed,
    invert,
    make_pose,
    nearest_rotation,
    rotation_from_vector,
    vector_from_rotation,
)
from .chain import Chain
from .loop import Loop, motions_of

# Metres and radians. Odometry that is further than this from the scans in one step has jumped.
JUMP = 0.7, 0.1
# Steps over which the two are compared. A steady error shows only in the longer stretches.
STRETCHES = 4, 16, 64, 256
# In σ of scan matching: the disagreement that it causes by itself on real scans. There both count alike.
OWN_ERROR = 3.5
# A path that misses the loops by only this share of what the other does is the better one, along all axes.
FAR_BETTER = 0.1
# One σ by which loops may move the odometry's share of one axis.
SHARE_SPREAD = 2.0
# Radians (one σ) by which the extrinsics may be off.
LIKELY_MISALIGNMENT = 0.03
# In σ. A smaller one is noise, and would only turn the path away from the odometry's frame.
CLEAR_MISALIGNMENT = 2.0


@dataclass(frozen=True, eq=False)
class Blend:
    """How far the steps of one session follow its odometry."""

    shares: Array
    """By axis, from 0 to 1."""
    alignment: Array
    """The 4x4 rotation from the sensor's axes as the odometry has them to those of the scans."""

    @classmethod
    def of(cls, chain: Chain, loops: Sequence[Loop], first: int) -> "Blend":
        """For the chain of one session, whose keyframes are numbered from `first`, and its own loops.

        Odometry that stays within the error of scan matching may be the better of the two, and is not spoilt.
        Loops then show which of them creeps.
        """
        if len(chain) < 2:
            return cls(np.zeros(6), np.eye(4))
        disputes = _disputes(chain, alignment := _alignment(chain))
        blend = cls(_by_disagreement(disputes[1:], np.einsum("kii->ki", chain["covariance"][1:])), alignment)
        if not loops:
            return blend
        ends = np.array([(loop.target_id, loop.source_id) for loop in loops]).T - first
        closing = motions_of(loops)
        ours, theirs = (
            _mean_miss(cls(np.full(6, share), alignment).steps(chain), ends, closing) for share in (0, 1)
        )
        if min(ours, theirs) < FAR_BETTER**2 * max(ours, theirs):
            blend = cls(np.full(6, ours / (ours + theirs)), alignment)
        return cls(_by_least_squares(blend.steps(chain), disputes, blend.shares, ends, closing), alignment)

    def steps(self, chain: Chain) -> Motion:
        """Into each keyframe. The first means nothing."""
        steps, disputes = chain.steps(), _disputes(chain, self.alignment)
        return Motion(pose_from_twist(disputes * self.shares) @ steps.pose, steps.covariance)


def _odometry_steps(chain: Chain) -> Array:
    """Where it has jumped, the matched step stands in."""
    steps = invert(np.roll(chain["odometry"], 1, axis=0)) @ chain["odometry"]
    sizes = np.linalg.norm(twist(steps @ invert(chain["step"])).reshape(-1, 2, 3), axis=2)
    has_jumped = (sizes > JUMP).any(axis=1)
    has_jumped[0] = True
    return np.where(has_jumped[:, None, None], chain["step"], steps)


def _alignment(chain: Chain) -> Array:
    """By hand-eye calibration. Without it, shares that differ by axis would turn a tilt into a climb."""
    theirs, ours = (twist(steps[1:]).reshape(-1, 2, 3) for steps in (_odometry_steps(chain), chain["step"]))
    weights = 1 / (np.square(theirs - ours).sum(axis=2).mean(axis=0) + 1e-12)
    products = np.einsum("p,kpi,kpj->ij", weights, ours, theirs)
    angles = vector_from_rotation(nearest_rotation(products + np.eye(3) / LIKELY_MISALIGNMENT**2))
    information = np.trace(products) - np.diag(products)
    return make_pose(
        rotation_from_vector(angles * (angles**2 * information > CLEAR_MISALIGNMENT**2)), np.zeros(3)
    )


def _disputes(chain: Chain, alignment: Array) -> Array:
    """The twists from the matched steps to the odometry's."""
    return twist(alignment @ _odometry_steps(chain) @ alignment.T @ invert(chain["step"]))


def _by_disagreement(disputes: Array, variances: Array) -> Array:
    sums = np.cumsum(np.pad([disputes, variances], [(0, 0), (1, 0), (0, 0)]), axis=1)
    stretches = (sums[:, length:] - sums[:, :-length] for length in np.minimum(STRETCHES, len(disputes)))
    squares = np.max([np.mean(dispute**2 / (variance + 1e-18), axis=0) for dispute, variance in stretches], 0)
    squares = (squares + squares.mean()) / 2  # odometry that is poor along one axis is suspect along all
    return 1 / (1 + (squares / OWN_ERROR**2) ** 2)


def _mean_miss(steps: Motion, ends: np.ndarray, closing: Motion) -> float:
    """The mean square by which a path misses the loops, in metres."""
    targets, sources = composed(steps.pose)[ends]
    return float(np.square((closing.pose - invert(targets) @ sources)[:, :3, 3]).mean())


def _by_least_squares(
    steps: Motion, disputes: Array, shares: Array, ends: np.ndarray, closing: Motion
) -> Array:
    """The shares that close the loops best, from the given ones. `ends` are their targets and sources."""
    (targets, sources), path = ends, composed(steps.pose)
    misses = twist(closing.pose @ invert(path[sources]) @ path[targets])

    # How each axis of the disputes moves each loop's source, and how far noise does, in its target's frame.
    to_path, to_target = adjoint(np.roll(path, 1, axis=0)), adjoint(invert(path[targets]))
    effects, noise = (
        sums[sources] - sums[targets]
        for sums in np.cumsum([to_path * disputes[:, None], mapped(to_path, steps.covariance)], axis=1)
    )
    effects, noise = to_target @ effects, mapped(to_target, noise) + closing.covariance
    weighted = np.linalg.solve(noise, effects) / len(sources)  # they share most of their path
    normal = np.einsum("kia,kib->ab", weighted, effects) + np.eye(6) / SHARE_SPREAD**2
    return np.clip(shares + np.linalg.solve(normal, np.einsum("kia,ki->a", weighted, misses)), 0, 1)
