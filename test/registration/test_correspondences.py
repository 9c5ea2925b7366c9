"""`register_correspondences`: the caller's own matches."""

import numpy as np
import pytest
from support.cliques import MOTION, noisy_matches
from support.poses import assert_found, assert_refused

import pmc_registration as pmc
from pmc_registration.geometry.covariance import error_vector
from pmc_registration.geometry.poses import pose_error, transform_points


def register(x, y, epsilon=0.01, **settings):
    return pmc.register_correspondences(x, y, epsilon, **{"time_budget": None, **settings})


def test_finds_the_motion_among_98_percent_outliers():
    result = register(*noisy_matches(np.random.default_rng(0), 2000, 0.02, 0.001))
    assert_found(result, MOTION, distance=0.005)
    assert result.clique.optimal
    assert result.inlier_indices.tolist() == list(range(40))


@pytest.mark.parametrize("share", [1.0, 0.95])
def test_proves_clean_matches_in_few_steps(share):
    result = register(*noisy_matches(np.random.default_rng(1), 3000, share, 0.0015), step_budget=100)
    assert_found(result, MOTION, degrees=0.05, distance=0.001)
    assert result.clique.optimal


@pytest.mark.parametrize("count", [0, 1, 2, 3])
def test_refuses_too_few_matches(count):
    result = register(*noisy_matches(np.random.default_rng(2), count, 1, 0))
    assert_refused(result, "too_few_matches")
    assert len(result.clique.vertices) == count


def test_refuses_a_graph_with_no_edges():
    x = np.arange(60.0).reshape(20, 3)
    result = register(x, 2 * x)
    assert_refused(result, "too_few_matches")
    assert result.clique.upper_bound == 1


@pytest.mark.parametrize("seed", range(8))
def test_refuses_random_matches(seed):
    matches = noisy_matches(np.random.default_rng(seed), 200 * (1 + seed), 0, 0)
    assert_refused(register(*matches, epsilon=0.03), "too_few_matches", "mirrored", "ambiguous")


def test_refuses_more_matches_than_the_solver_holds():
    assert_refused(register(*np.random.default_rng(3).random((2, 75_000, 3))), "too_many_matches")


def test_refuses_a_mirror_image():
    x, y = noisy_matches(np.random.default_rng(4), 300, 0.5, 0.001)
    assert_refused(register(x * [1, 1, -1], y), "mirrored")


def test_takes_matches_on_a_plane_for_no_mirror_image():
    x = np.random.default_rng(5).random((50, 3)) * [1, 1, 0]
    assert_found(register(x, transform_points(MOTION, x)), MOTION, degrees=1e-6, distance=1e-6)


def test_refuses_matches_on_a_line():
    x = np.linspace(0, 1, 50)[:, None] * [1, 2, 3]
    assert_refused(register(x, transform_points(MOTION, x)), "degenerate")


def test_refuses_two_motions_of_like_support():
    x, y = noisy_matches(np.random.default_rng(6), 100, 1, 0.001)
    y[55:] += 3
    assert_refused(register(x, y), "ambiguous")


def test_says_when_the_clock_cut_it():
    result = register(*noisy_matches(np.random.default_rng(7), 500, 0.5, 0.001), time_budget=0)
    assert_refused(result, "out_of_time")
    assert result.timed_out


def test_covariance_holds_about_95_percent_of_the_errors():
    rng, inside = np.random.default_rng(8), 0
    for _ in range(200):
        result = register(*noisy_matches(rng, 80, 0.6, 0.001), threads=1)
        error = error_vector(result.transform, MOTION)
        inside += error @ np.linalg.solve(result.covariance, error) <= 12.59
    assert 178 <= inside <= 198


def test_accepts_no_wrong_pose_on_real_matches(data):
    found = 0
    for path in sorted((data / "matches").glob("*.npz")):
        with np.load(path) as matches:
            epsilon = float(matches["epsilon"])
            result = register(matches["source"], matches["target"], epsilon)
            degrees, distance = pose_error(result.transform, matches["T"], matches["source"].mean(axis=0))
        assert not result.accepted or (degrees < 10 and distance < 2 * epsilon), path.name
        found += result.accepted
    assert found >= 30
