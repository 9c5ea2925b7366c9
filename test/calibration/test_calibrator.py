import re

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.poses import assert_within_covariance
from support.rigs import place

import pmc_registration as pmc
from pmc_registration.calibration import pooling as module
from pmc_registration.calibration.hypotheses import Candidates
from pmc_registration.calibration.pairs import ScanPair
from pmc_registration.calibration.text import calibration_text
from pmc_registration.clock import Clock
from pmc_registration.geometry.poses import invert, make_pose, pose_error, rotation_from_vector
from scenarios.places import PLACES
from scenarios.two_lidars import FRONT, REAR, TRUTH, scan_pair


def pairs(name, rows, rear=REAR):
    poses = place(name).drive()
    return [scan_pair(place(name), poses[row], np.random.default_rng(k), rear) for k, row in enumerate(rows)]


def run(calibrator, some):
    return [calibrator.add(*pair) for pair in some]


def is_exact(result, truth=TRUTH):
    return result.accepted and np.less(pose_error(result.transform, truth), (0.1, 0.01)).all()


@pytest.fixture
def settled():
    calibrator = pmc.Calibrator(time_budget=None)
    assert is_exact(run(calibrator, pairs("car_park", range(0, 42, 7)))[-1])
    return calibrator


def test_pairs_that_are_refused_alone_give_the_transform_together():
    some = pairs("warehouse", range(0, 90, 7))
    assert sum(pmc.register(*pair, attempts=1, time_budget=None).accepted for pair in some[:5]) <= 1
    results = run(pmc.Calibrator(time_budget=None, attempts=1), some)
    assert not results[0].accepted and is_exact(results[-1])
    assert all(pose_error(one.transform, TRUTH)[1] < 0.2 for one in results if one.accepted)
    assert_within_covariance(results[-1], TRUTH, metres=0.004, radians=0.001)


def test_a_corridor_in_which_the_sensors_share_nothing_is_never_accepted():
    results = run(pmc.Calibrator(time_budget=None, attempts=1), pairs("hotel", range(0, 42, 6)))
    assert not any(one.accepted for one in results) and results[-1].alternatives


def test_an_alias_still_counts_if_one_pair_lets_it_slide_into_the_best_pose():
    """Upside down, the rear's view fits the front's at several places along the corridor."""
    hotel = PLACES["hotel"](rng := np.random.default_rng(0))
    some = [scan_pair(hotel, pose, rng) for pose in hotel.drive()[:55:5]]
    assert not any(one.accepted for one in run(pmc.Calibrator(time_budget=None), some))


def test_a_robot_that_stands_still_grows_no_more_certain():
    first, *later = run(pmc.Calibrator(time_budget=None), pairs("car_park", [0] * 6))
    assert later[-1].counts["pairs"] == 6 and later[-1].counts["moments"] == 1
    assert all(
        np.array_equal(one.covariance, first.covariance) and one.confidence == first.confidence
        for one in later
    )


@pytest.mark.parametrize("degrees", [1.0, 12.0])
def test_a_change_of_the_extrinsics_is_noticed_and_the_estimate_starts_again(settled, degrees):
    changed = REAR @ make_pose(rotation_from_vector(np.radians(degrees) * np.array([0.3, 0.5, 0.8])), 0)
    results = run(settled, pairs("car_park", range(45, 125, 7), changed))
    assert results[2].reason.code == "inconsistent" and (degrees < 2 or not results[0].accepted)
    assert is_exact(results[-1], invert(FRONT) @ changed) and results[-1].counts["restarts"] == 1


def test_an_unsynchronised_pair_is_left_out(settled):
    (a, _), (_, b), *sound = pairs("car_park", [50, 90, 60, 67, 74])
    assert settled.add(a, b).reason.code == "inconsistent"
    last = run(settled, sound)[-1]
    assert is_exact(last) and last.counts["restarts"] == 0


def test_it_keeps_no_more_than_its_share_of_pairs(settled, monkeypatch):
    monkeypatch.setattr(module, "MOST_PAIRS", 6)
    last = run(settled, pairs("car_park", [50, 57, 64]))[-1]
    assert is_exact(last) and last.counts["moments"] == 6


def test_a_pair_that_cannot_be_used_changes_nothing(settled):
    assert pmc.Calibrator().add([], np.ones((4, 3))).reason.code == "too_few_points"
    assert is_exact(settled.add([], np.full((99, 3), np.nan)))
    with pytest.raises(ValueError, match="target must have the shape"):
        settled.add([], np.ones(5))
    assert pmc.Calibrator(time_budget=0).add(*pairs("car_park", [0])[0]).reason.code == "out_of_time"


def test_the_urdf_origin_is_the_transform(settled):
    result = settled.add([], [])
    xyz, rpy = re.search(r'<origin xyz="(.*)" rpy="(.*)"/>', calibration_text(result, "a", "b")).groups()
    pose = make_pose(
        Rotation.from_euler("xyz", np.array(rpy.split(), float)).as_matrix(), np.array(xyz.split(), float)
    )
    assert pose == pytest.approx(result.transform, abs=1e-5)


def test_a_copy_of_the_best_pose_that_is_a_few_degrees_off_is_no_alternative():
    clock, candidates = Clock(), Candidates(0.25, is_planar=False, is_merged=False)
    some = [
        ScanPair.of(*map(pmc.prepare, pair), 0.25, False, clock)
        for pair in pairs("car_park", range(0, 84, 7))
    ]
    turns = [make_pose(rotation_from_vector(0.08 * axis), 0) for axis in np.eye(3)]
    half_a_turn = make_pose(rotation_from_vector([0, 0, np.pi]), 0)
    candidates.offer([TRUTH @ turn for turn in (np.eye(4), *turns, half_a_turn)])
    candidates._rank(some, clock)
    assert [round(pose_error(pose, TRUTH)[0]) for pose in candidates.poses] == [0, 180]
