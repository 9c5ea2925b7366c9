"""The steps of the path: between scan matching's and the odometry's, by what speaks for each."""

from collections.abc import Sequence

import numpy as np

from ..geometry.covariance import mapped
from ..geometry.motions import Motion, adjoint, pose_from_twist, twist
from ..geometry.poses import Array, composed, invert
from .chain import Chain
from .loop import Loop, motions_of

# Metres and radians. Odometry that is further than this from the scans in one step has jumped.
JUMP = 0.7, 0.1
# Steps over which the two are compared. A steady error shows only in the longer stretches.
STRETCHES = 4, 16, 64, 256
# In σ of scan matching: the disagreement that it causes by itself on real scans. There both count alike.
OWN_ERROR = 3.5
# One σ by which loops may move the odometry's share of one axis.
SHARE_SPREAD = 1.0


def odometry_shares(chain: Chain, loops: Sequence[Loop]) -> Array:
    """(K, 6), from 0 to 1: how far each axis of a step follows the odometry. One session's are all alike.

    Odometry that stays within the error of scan matching may be the better of the two, and is not spoilt.
    Loops then show which of them creeps.
    """
    disputes, sessions, shares = _disputes(chain), chain["session"], np.zeros((len(chain), 6))
    for session in np.unique(sessions):
        rows = np.flatnonzero(sessions == session)[1:]
        own = [loop for loop in loops if loop.same_session and sessions[loop.source_id] == session]
        shares[rows] = _by_disagreement(disputes[rows], np.einsum("kii->ki", chain["covariance"][rows]))
        if own:
            shares[rows] = _by_loops(chain, disputes, shares[rows[0]], own)
    return shares


def steps_of(chain: Chain, shares: Array) -> Motion:
    """Into each keyframe."""
    steps = chain.steps()
    return Motion(pose_from_twist(_disputes(chain) * shares) @ steps.pose, steps.covariance)


def _disputes(chain: Chain) -> Array:
    """The twists from the matched steps to the odometry's."""
    odometry = chain["odometry"]
    disputes = twist(invert(np.roll(odometry, 1, axis=0)) @ odometry @ invert(chain["step"]))
    disputes[(np.linalg.norm(disputes.reshape(-1, 2, 3), axis=2) > JUMP).any(axis=1)] = 0
    return disputes


def _by_disagreement(disputes: Array, variances: Array) -> Array:
    if not len(disputes):
        return np.zeros(6)
    sums = np.cumsum(np.pad([disputes, variances], [(0, 0), (1, 0), (0, 0)]), axis=1)
    stretches = (sums[:, length:] - sums[:, :-length] for length in np.minimum(STRETCHES, len(disputes)))
    squares = np.max([np.mean(dispute**2 / (variance + 1e-18), axis=0) for dispute, variance in stretches], 0)
    squares = (squares + squares.mean()) / 2  # odometry that is poor along one axis is suspect along all
    return 1 / (1 + (squares / OWN_ERROR**2) ** 2)


def _by_loops(chain: Chain, disputes: Array, shares: Array, loops: Sequence[Loop]) -> Array:
    """The shares that close the loops best: one step of least squares from the given ones."""
    sources, targets = np.array([(loop.source_id, loop.target_id) for loop in loops]).T
    closing, steps = motions_of(loops), steps_of(chain, shares)
    path = composed(steps.pose)
    misses = twist(closing.pose @ invert(path[sources]) @ path[targets])

    # How each axis of the disputes moves each loop's source, and how far noise does, in its target's frame.
    to_path, to_target = adjoint(np.roll(path, 1, axis=0)), adjoint(invert(path[targets]))
    effects, noise = (
        sums[sources] - sums[targets]
        for sums in np.cumsum([to_path * disputes[:, None], mapped(to_path, steps.covariance)], axis=1)
    )
    effects, noise = to_target @ effects, mapped(to_target, noise) + closing.covariance
    weighted = np.linalg.solve(noise, effects) / len(loops)  # they share most of their path
    normal = np.einsum("kia,kib->ab", weighted, effects) + np.eye(6) / SHARE_SPREAD**2
    return np.clip(shares + np.linalg.solve(normal, np.einsum("kia,ki->a", weighted, misses)), 0, 1)
