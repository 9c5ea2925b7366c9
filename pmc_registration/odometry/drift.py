"""Learns how the odometry drifts from how it disagrees with scan matching."""

from collections import deque

import numpy as np
from scipy.linalg import block_diag

from ..geometry.covariance import covariance_between, displaced, error_vector, in_axes, mapped
from ..geometry.motions import Motion
from ..geometry.poses import IDENTITY, Array, extent, invert

# Steps that are remembered: enough to see a bias, and few enough to adapt to a change of floor.
MEMORY = 150
# Radians of rotation that count as a metre of path: turning on the spot drifts too.
RADIANS_PER_METRE = 0.5
# One σ, in metres and radians after a metre, until something is learnt: poor wheels.
FIRST_NOISE = np.repeat([0.05, 0.03], 3)
# The steps that this guess is worth.
FIRST_WEIGHT = 2.0
# One σ of a steady error, in metres and radians, for each metre and radian moved, before any is seen.
LIKELY_BIAS = np.repeat([0.03, 0.02], 3)
# Of the disagreement that is left, the odometry gets at least this share of the blame.
LEAST_BLAME = 0.25
# Metres and radians (one σ) below which nothing is believed: rounding must not make a step rigid.
FINEST = 1e-4
# In σ. A larger disagreement is a slip or a jump, and says nothing of the usual drift.
OUTLIER = 3.0


def effort(step: Array) -> float:
    """The metres of straight path that would drift as much."""
    length, angle = extent(step)
    return length + angle / RADIANS_PER_METRE


class Drift:
    """The odometry's error in a step: a steady part, linear in the motion, and noise that grows with effort.

    The first covers a wrong wheel radius or track, a heading bias, and extrinsics that are slightly off.
    """

    def __init__(self) -> None:
        self._seen: deque[tuple[Array, Array, Array, float]] = deque(maxlen=MEMORY)
        self._bias, self._noise = np.zeros((6, 6)), FIRST_NOISE**2

    def expect(self, step: Array, stated: Array) -> Motion:
        """The odometry's step less its steady error. `stated` is the covariance that it claims."""
        pose = displaced(step, self._bias @ error_vector(IDENTITY, step))
        return Motion.from_ros(pose, np.diag(self._noise * effort(step) + FINEST**2) + stated)

    def learn(self, step: Array, stated: Array, matched: Motion) -> None:
        variances = np.diag(matched.ros_covariance() + stated) + FINEST**2
        motion, miss = error_vector(IDENTITY, step), error_vector(step, matched.pose)
        self._seen.append((motion, miss, variances, max(effort(step), FINEST)))
        motions, misses, others, efforts = map(np.array, zip(*self._seen, strict=True))
        efforts = efforts[:, None]
        for _ in range(2):
            totals = others + self._noise * efforts
            weights = 1 / np.maximum(totals, np.square((misses - motions @ self._bias.T) / OUTLIER))
            normal = np.einsum("ka,ki,kj->aij", weights, motions, motions)
            normal += np.eye(6) / LIKELY_BIAS[:, None, None] ** 2
            self._bias = np.linalg.solve(normal, ((weights * misses).T @ motions)[..., None])[..., 0]
            squares = np.minimum(np.square(misses - motions @ self._bias.T), OUTLIER**2 * totals)
            self._noise = _noise_from(squares / efforts, others / efforts)


def _noise_from(squares: Array, others: Array) -> Array:
    """The variance that the odometry adds to `others`, by axis. A step counts as far as it could show it."""
    weights = 1 / np.square(1 + others / np.minimum(np.median(others, axis=0), FIRST_NOISE**2))
    total, explained = (np.average(part, axis=0, weights=weights) for part in (squares, others))
    found = np.maximum(total - explained, LEAST_BLAME * total) + FINEST**2
    count = (others < FIRST_NOISE**2).sum(axis=0)
    return found * (FIRST_NOISE**2 / found) ** (FIRST_WEIGHT / (FIRST_WEIGHT + count))


def stated_covariance(poses: tuple[Array, Array], covariances: tuple[Array | None, Array | None]) -> Array:
    """Of the step between two odometry poses: what their covariance has grown by."""
    (before, after), (earlier, later) = poses, covariances
    if earlier is None or later is None:
        return np.zeros((6, 6))
    step = invert(before) @ after
    grown = mapped(in_axes(before[:3, :3].T), later - covariance_between(np.eye(4), before, step, earlier))
    variances, axes = np.linalg.eigh([grown[:3, :3], grown[3:, 3:]])
    # Drivers mark what they do not measure with a huge number, but no step errs by more than its own size.
    return block_diag(*(axes * variances.clip(0, effort(step) ** 2)[:, None]) @ axes.transpose(0, 2, 1))
