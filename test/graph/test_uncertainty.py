import numpy as np
import pytest
from support.loops import chain_of, circle, pose

from pmc_registration.geometry.covariance import diagonal_covariance
from pmc_registration.geometry.motions import Motion
from pmc_registration.geometry.poses import invert
from pmc_registration.loop_closure.nearest import GrowingIndex
from scenarios.drives import drift


def test_a_cycle_closes_within_its_uncertainty_and_not_beyond():
    covariance = diagonal_covariance(0.1, 0.01)
    poses = np.array([pose(0.3), pose(0.6), pose(yaw=0.03), pose(yaw=0.06)])
    assert Motion(poses, covariance).closes().tolist() == [True, False, True, False]


def test_uncertainty_grows_with_the_path_and_is_the_same_from_either_end():
    chain = chain_of(np.array([pose(2.0 * k) for k in range(500)]))
    assert (np.diff(chain.between(10, [11, 20, 100, 499]).spread()) > 0).all()
    there, back = chain.between(10, 300), chain.between(300, 10)
    assert back.inverse().covariance == pytest.approx(there.covariance, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("wrong", ["odometry", "matched"])
def test_the_truth_is_allowed_if_either_odometry_or_scan_matching_has_it(wrong):
    truth = circle(200, 200, 60)
    poses = {"odometry": truth, "matched": truth, wrong: drift(truth, 20)}
    motion, true = chain_of(**poses).between(199, 0), invert(truth[0]) @ truth[199]
    assert (Motion(true, np.zeros((6, 6))) @ motion).closes()
    assert not (Motion(pose(z=60) @ true, np.zeros((6, 6))) @ motion).closes()


def test_the_growing_index_finds_what_a_full_scan_finds():
    rows, index = np.random.default_rng(0).normal(size=(75, 4)), GrowingIndex()
    assert len(index.nearest(rows[0], 3)[0]) == 0
    for count, row in enumerate(rows, 1):
        index.append(row)
        wanted = np.argsort(np.linalg.norm(rows[:count] - 0.3, axis=1))[:5]
        assert index.nearest(np.full(4, 0.3), 5)[0].tolist() == wanted.tolist()
