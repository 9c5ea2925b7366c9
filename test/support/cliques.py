"""Seeded graphs and matches."""

import numpy as np

from pmc_registration.geometry.poses import make_pose, rotation_from_vector, transform_points

MOTION = make_pose(rotation_from_vector([0.4, -1.1, 2.0]), [0.3, -0.2, 0.5])


def random_adjacency(rng, size, density):
    upper = np.triu(rng.random((size, size)) < density, 1)
    return upper | upper.T


def is_clique(adjacency, vertices):
    return adjacency[np.ix_(vertices, vertices)].sum() == len(vertices) * (len(vertices) - 1)


def noisy_matches(rng, size, inlier_share, noise):
    """Matches in the unit cube, of which the first follow MOTION."""
    x, y = rng.random((2, size, 3))
    inliers = round(size * inlier_share)
    y[:inliers] = x[:inliers] + rng.normal(0, noise, (inliers, 3))
    return x, transform_points(MOTION, y)
