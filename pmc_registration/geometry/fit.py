"""The pose of matched points, by SVD."""

import numpy as np

from .covariance import covariance_between
from .poses import Array, make_pose, nearest_rotation, transform_points

ROBUST_ROUNDS = 20
FEWEST_MATCHES = 3  # distinct ones, to fix a pose


def fit_rigid(x: Array, y: Array, weights: Array | None = None) -> Array:
    """The least-squares motion from x to y. Its rotation is proper, even where a mirror image fits better."""
    weights = np.ones(len(x)) if weights is None else weights
    x_mean, y_mean = (np.average(side, axis=0, weights=weights) for side in (x, y))
    rotation = nearest_rotation(np.einsum("k,ki,kj->ij", weights, y - y_mean, x - x_mean))
    return make_pose(rotation, y_mean - rotation @ x_mean)


def residuals(pose: Array, x: np.ndarray, y: np.ndarray) -> Array:
    return np.linalg.norm(transform_points(pose, x) - y, axis=1)


def fit_robustly(x: Array, y: Array, scale: float) -> Array:
    """Refits with Geman-McClure weights that narrow down to `scale`, so that strays lose their pull."""
    pose = fit_rigid(x, y)
    width = max(scale, float(residuals(pose, x, y).max()))
    for _ in range(ROBUST_ROUNDS):
        pose = fit_rigid(x, y, 1 / np.square(1 + np.square(residuals(pose, x, y) / width)))
        if width == scale:
            break
        width = max(scale, width / 2)
    return pose


def covariance_of_fit(pose: Array, x: Array, errors: Array, least_sigma: float) -> Array:
    """For independent errors in three or more matches, as large as their residuals."""
    centre = x.mean(axis=0)
    arms = transform_points(make_pose(pose[:3, :3], 0), x - centre)
    scatter = np.einsum("ki,kj->ij", arms, arms)
    variance = max(np.square(errors).sum() / (3 * len(x) - 6), least_sigma**2)
    information = (np.trace(scatter) * np.eye(3) - scatter) / variance
    # About a line, any rotation will do.
    information += np.eye(3) * (1 / np.pi**2 + 1e-12 * np.trace(information))
    covariance = np.zeros((6, 6))
    covariance[:3, :3], covariance[3:, 3:] = np.eye(3) * variance / len(x), np.linalg.inv(information)
    return covariance_between(np.eye(4), pose, make_pose(np.eye(3), -centre), covariance)
