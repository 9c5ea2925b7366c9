import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import needs

from pmc_registration.geometry.poses import invert, transform_points
from pmc_registration.simulation import SENSOR_HEIGHT, Street, sensor_pose, street_pair

needs.module("open3d")


def test_a_seed_gives_the_same_pair_and_another_seed_another():
    first, again, other = street_pair(1, beams=8), street_pair(1, beams=8), street_pair(2, beams=8)
    assert all(np.array_equal(one, two) for one, two in zip(first, again, strict=True))
    assert not np.array_equal(first[1], other[1])


def test_the_truth_lays_the_source_on_the_target():
    source, target, truth = street_pair(0)
    standing, tree = source[source[:, 2] > 0], cKDTree(target)
    right, wrong = (
        np.median(tree.query(transform_points(pose, standing))[0]) for pose in (truth, invert(truth))
    )
    assert right < 0.3 < 1 < wrong


def test_a_scan_has_the_beams_and_the_noise_asked_for():
    street, pose = Street(0), sensor_pose(3, 1, 0.5)
    exact, noisy = (street.scan(pose, beams=5, noise=noise, max_range=1000) for noise in (0, 0.05))
    ranges = np.linalg.norm(exact, axis=1)
    assert len(np.unique(np.round(exact[:, 2] / ranges, 6))) == 5
    assert exact[:, 2].min() == pytest.approx(-SENSOR_HEIGHT, abs=1e-4)
    assert np.std(np.linalg.norm(noisy, axis=1) - ranges) == pytest.approx(0.05, rel=0.1)


def test_the_corners_of_a_route_stay_free():
    corners = [(0, 0), (60, 0), (60, 40), (0, 40), (0, 0)]
    street = Street(3, corners)
    for x, y in corners:
        assert np.linalg.norm(street.scan(sensor_pose(x, y), beams=8), axis=1).min() > 2
