"""RANSAC, the paper's front end, its general case and its similarity score."""

import itertools

import numpy as np
import pytest
from support import needs
from support.highs import needs_highs  # noqa: F401

from pmc_registration import _paper, paper
from pmc_registration.clock import Clock
from pmc_registration.geometry.poses import make_pose, pose_error, rotation_from_vector, transform_points
from pmc_registration.paper import front_end
from pmc_registration.paper.algorithms import PROGRAMS, SEARCHES

TRUTH = make_pose(rotation_from_vector([0.4, -1.1, 2.0]), [3.0, -2.0, 1.0])


def matches(count, inliers, noise=0.0, seed=0):
    """The first `inliers` rows follow TRUTH."""
    rng = np.random.default_rng(seed)
    x, y = rng.uniform(-10, 10, (2, count, 3))
    y[:inliers] = transform_points(TRUTH, x[:inliers]) + rng.normal(0, noise, (inliers, 3))
    return x, y


def hills(seed=0):
    """A range scan of a bumpy surface."""
    rng = np.random.default_rng(seed)
    ground = np.mgrid[:60, :60].reshape(2, -1).T + rng.uniform(-0.1, 0.1, (3600, 2))
    bumps = zip(rng.uniform(0, 60, (40, 2)), rng.uniform(-5, 5, 40), strict=True)
    return np.c_[ground, sum(height * np.exp(-((ground - at) ** 2).sum(axis=1) / 20) for at, height in bumps)]


def test_every_baseline_can_be_named():
    assert set(paper.ALGORITHMS) == {"pmc", "ransac", *SEARCHES, *PROGRAMS}


@pytest.mark.parametrize("algorithm", paper.ALGORITHMS)
def test_every_method_finds_the_planted_inliers_and_their_pose(algorithm):
    found = paper.register_correspondences(*matches(40, 10, noise=0.005), 0.1, algorithm=algorithm)
    assert found.inlier_indices.tolist() == list(range(10))
    assert found.found and found.finished and (found.clique is None) == (algorithm == "ransac")
    assert np.allclose(found.transform, TRUTH, atol=0.02)


@pytest.mark.parametrize("algorithm", ["pmc", "ransac"])
@pytest.mark.parametrize("count", [0, 1, 2])
def test_too_few_matches_give_no_pose(algorithm, count):
    found = paper.register_correspondences(*matches(count, count), 0.1, algorithm=algorithm)
    assert not found.found and found.finished and (found.transform == np.eye(4)).all()


def test_ransac_stops_where_the_rule_says():
    x, y = matches(200, 40)
    needed = int(np.ceil(np.log(0.01) / np.log(1 - 40 * 39 * 38 / 200**3)))
    short, enough = (
        paper.register_correspondences(x, y, 0.1, algorithm="ransac", step_budget=samples)
        for samples in (needed - 1, needed)
    )
    assert len(short.inlier_indices) == len(enough.inlier_indices) == 40
    assert enough.finished and not short.finished


def test_ransac_misses_about_one_time_in_a_hundred():
    x, y = matches(100, 20)
    y[20:39] = x[20:39]  # a runner-up that nearly ties, so that the search does stop without the best
    runs = [paper.register_correspondences(x, y, 0.1, algorithm="ransac", seed=seed) for seed in range(1000)]
    assert 1 <= sum(len(run.inlier_indices) < 20 for run in runs) <= 15


def test_ransac_replays_from_its_seed():
    x, y = matches(300, 60, noise=0.04)
    first, again, other = (
        paper.register_correspondences(x, y, 0.1, algorithm="ransac", seed=seed).inlier_indices.tolist()
        for seed in (1, 1, 2)
    )
    assert first == again != other


def test_ransac_takes_no_mirror_image_where_the_clique_does():
    x = matches(30, 0)[0]
    sizes = [
        len(paper.register_correspondences(x, x * [1, 1, -1], 0.01, algorithm=a).inlier_indices)
        for a in ("pmc", "ransac")
    ]
    assert sizes[0] == 30 and sizes[1] <= 5


def test_the_clock_ends_ransac_on_matches_that_fix_no_pose():
    line = np.outer(np.arange(5000), [1.0, 0.0, 0.0])
    found = paper.register_correspondences(line, line, 0.1, algorithm="ransac", time_budget=0.05)
    assert not found.found and not found.finished


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"algorithm": "best"}, "algorithm must be one of"),
        ({"front_end": "fpfh"}, "front_end must be one of"),
        ({"epsilon": 0}, "epsilon must be above 0"),
        ({"matches": 10**9}, "matches must be at most"),
        ({"time_budgit": 1}, "did you mean 'time_budget'"),
        ({"source": np.zeros((4, 2))}, "source must have the shape"),
        ({"front_end": "all-pairings"}, "needs an epsilon"),
        ({"front_end": "all-pairings", "epsilon": 1}, "all pairings of 3,600 and 3,600 points"),
    ],
)
def test_a_wrong_argument_is_named(change, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        paper.register(**{"source": hills(), "target": hills()} | change)


def test_pfh_puts_a_pair_in_the_bin_worked_out_by_hand():
    # The frame is at the first point: u = z, v = -y, w = x, the line is (0.6, 0, 0.8): phi = 0.8 (bin 4).
    # The other normal gives alpha = 0.8 (bin 4) and theta = -90 degrees (bin 1).
    points, normals = np.array([[0, 0, 0], [3, 0, 4.0]]), np.array([[0, 0, 1], [-0.6, -0.8, 0]])
    for order in (slice(None), slice(None, None, -1)):
        histogram = _paper.point_feature_histogram(points[order], normals[order])
        assert histogram.shape == (125,) and histogram[1 + 5 * 4 + 25 * 4] == 100


def test_pfh_is_unchanged_by_a_rigid_motion():
    points, normals = matches(50, 0)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    before = _paper.point_feature_histogram(points, normals)
    after = _paper.point_feature_histogram(transform_points(TRUTH, points), normals @ TRUTH[:3, :3].T)
    assert np.allclose(before, after) and before.sum() == pytest.approx(100)


@pytest.mark.parametrize("count", [1, 25, 1000])
def test_the_best_matches_are_the_nearest_of_all_pairings(monkeypatch, count):
    monkeypatch.setattr(front_end, "DISTANCE_BLOCK", 40)
    rng = np.random.default_rng(0)
    a, b = (front_end.Features(rng.random((size, 3)), rng.random((size, 125))) for size in (17, 11))
    pairings = itertools.product(range(17), range(11))
    best = np.array(
        sorted(pairings, key=lambda ij: np.linalg.norm(a.descriptors[ij[0]] - b.descriptors[ij[1]]))
    )
    x, y = front_end.best_matches(a, b, count, Clock())
    assert (x == a.keypoints[best[:count, 0]]).all() and (y == b.keypoints[best[:count, 1]]).all()


def test_epsilon_is_twice_the_mean_distance_to_the_nearest_neighbour():
    source = [[0, 0, 0], [1, 0, 0], [1, 0, 0], [np.nan, 0, 0]]  # two distinct points
    target = [[0, 0, 0], [0, 2, 0], [0, 6, 0]]
    assert paper.register(source, target, time_budget=0).epsilon == 2 * (1 + 1 + 2 + 2 + 4) / 5


@pytest.mark.parametrize("unit", [1.0, 1e-5])
def test_the_front_end_registers_overlapping_scans_in_any_unit(unit):
    needs.module("open3d")
    surface = hills()
    source, target = surface[surface[:, 0] < 50], transform_points(TRUTH, surface[surface[:, 0] > 10])
    found = paper.register(source * unit, target * unit, matches=200)
    degrees, gap = pose_error(make_pose(found.transform[:3, :3], found.transform[:3, 3] / unit), TRUTH)
    assert len(found.matches) == 200 and found.finished and degrees < 2 and gap < 1.5


def test_the_front_end_registers_real_range_scans(data):
    needs.module("open3d")
    from scenarios.pairs import load_pairs

    pair = max(
        (pair for pair in load_pairs(data) if pair.group == "parasaurolophus"), key=lambda pair: pair.overlap
    )
    assert pair.is_right(paper.register(*pair.clouds(), algorithm="pmc-paper", matches=1000).transform)


@pytest.mark.parametrize("name", paper.FRONT_ENDS)
@pytest.mark.parametrize(
    "cloud", [np.empty((0, 3)), np.ones((9, 3)), np.eye(3)[:2]], ids=["empty", "one", "two"]
)
def test_a_cloud_of_next_to_nothing_gives_no_pose(name, cloud):
    needs.module("open3d")
    assert not paper.register(cloud, cloud, None if name == "iss-pfh" else 5, front_end=name).found
    assert not paper.register(cloud, np.eye(3), 0.1, front_end=name).found


def test_the_budget_covers_the_front_end():
    found = paper.register(hills(), hills(), time_budget=0)
    assert not found.found and not found.finished and len(found.matches) == 0


@pytest.mark.parametrize("algorithm", ["pmc", "mcq", "pmc-paper"])
def test_all_pairings_register_point_sets_without_any_descriptor(algorithm):
    x, y = matches(14, 9)
    found = paper.register(x, y[::-1], 1e-3, front_end="all-pairings", algorithm=algorithm)
    assert [divmod(row, 14) for row in found.inlier_indices] == [(i, 13 - i) for i in range(9)]
    assert np.allclose(found.transform, TRUTH)


def test_similarity_counts_the_points_that_two_shapes_share():
    scores = [paper.similarity(*matches(12, shared), 1e-3, front_end="all-pairings") for shared in (12, 8, 5)]
    assert scores == [12, 8, 5]


def test_a_surface_is_more_similar_to_its_copy_than_to_another():
    needs.module("open3d")
    alike, unlike = (
        paper.similarity(hills(), transform_points(TRUTH, hills(seed)), matches=100) for seed in (0, 1)
    )
    assert alike > 2 * unlike
