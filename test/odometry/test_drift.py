"""What is learnt of the odometry, and what it states itself."""

import numpy as np
import pytest
from support.loops import bare_tunnel, pose

from pmc_registration import LoopCloser
from pmc_registration.geometry.covariance import diagonal_covariance, displaced, error_vector
from pmc_registration.geometry.motions import Motion
from pmc_registration.odometry.drift import Drift, stated_covariance
from pmc_registration.odometry.scan_matching import keeping_the_rotation, weigh
from pmc_registration.streams.odometry import Odometry, OdometryPairer

NONE = np.zeros((6, 6))
SHARP = diagonal_covariance(0.002, 0.0002)


def taught(noise, slips=0, matcher=SHARP):
    """Wheels that measure 3% long, have a heading bias of 0.01 rad/m, and overstate yaw by a tenth."""
    rng, drift = np.random.default_rng(0), Drift()
    for k in range(120):
        length, yaw = rng.uniform(0.5, 1.5), rng.normal(0, 0.15)
        given = pose(1.03 * length + (k % 20 < slips), yaw=1.1 * yaw + 0.01 * length + rng.normal(0, noise))
        seen = displaced(pose(length, yaw=yaw), rng.normal(size=6) * np.sqrt(np.diag(SHARP)))
        drift.learn(given, NONE, Motion.from_ros(seen, matcher))
    return drift.expect(pose(1.03, yaw=0.23), NONE)


@pytest.mark.parametrize("slips", [0, 1])
def test_a_steady_error_is_taken_out_and_slips_do_not_teach(slips):
    expected = taught(0.001, slips)
    assert np.abs(error_vector(expected.pose, pose(1, yaw=0.2))).max() < 0.005


@pytest.mark.parametrize("noise", [0.002, 0.02])
def test_the_noise_is_that_of_the_odometry(noise):
    assert np.sqrt(taught(noise).ros_covariance()[5, 5]) == pytest.approx(noise, rel=0.4)


def test_nothing_is_learnt_along_a_direction_that_the_scans_leave_free():
    expected = taught(0.001, matcher=SHARP + np.diag([1e3, 0, 0, 0, 0, 0]))
    assert expected.pose[0, 3] == pytest.approx(1.03, abs=1e-3) and expected.ros_covariance()[0, 0] > 0.05**2


def test_the_scans_overrule_a_wheel_that_slipped_but_not_along_a_corridor():
    expected = Motion(pose(1), SHARP)
    assert weigh(expected, Motion(pose(0.7), SHARP)).pose == pytest.approx(pose(0.7), abs=1e-3)
    free = Motion(pose(0.7), SHARP + np.diag([1e3, 0, 0, 0, 0, 0]))
    assert weigh(expected, free).pose == pytest.approx(pose(1), abs=1e-3)


def test_a_pull_by_the_rings_is_taken_back_without_rotating_and_a_correction_across_it_stays():
    expected, free = Motion.from_ros(pose(1), diagonal_covariance(0.05, 0.03)), np.array([1, 0, 0, 0, 0, 0.1])
    matched = Motion.from_ros(pose(0.6, y=0.05), SHARP + 1e3 * np.outer(free, free))
    assert weigh(expected, matched).pose[1, 0] > 0.03
    weighed = weigh(expected, keeping_the_rotation(expected, matched)).pose
    assert abs(weighed[1, 0]) < 0.005 and weighed[:2, 3] == pytest.approx([1, 0.05], abs=0.02)


def test_a_stated_covariance_counts_by_its_growth_in_the_frame_of_the_step():
    poses, fixed = (pose(yaw=np.pi / 2), pose(y=1, yaw=np.pi / 2)), np.diag([0.1, 0.1, 1e6, 1e6, 1e6, 0.1])
    assert stated_covariance(poses, (fixed, fixed)) == pytest.approx(NONE)
    grown = np.diag([0, 0.04, 1e6, 0, 0, 0.01])
    assert stated_covariance(poses, (NONE, grown)) == pytest.approx(np.diag([0.04, 0, 1, 0, 0, 0.01]))


def test_the_covariance_of_the_speed_is_summed_up_where_that_of_the_pose_is_fixed():
    pairer, speed = OdometryPairer(5), np.diag([0.25, 0, 0, 0, 0, 0])
    for k in range(21):
        pairer.add_odometry(Odometry(k / 10, pose(y=k / 10, yaw=np.pi / 2), "odom", "base", SHARP, speed))
    (_, first), (_, last) = (pairer.add_cloud(None, stamp)[0] for stamp in (1.0, 2.0))
    stated = stated_covariance((first.pose, last.pose), (first.covariance, last.covariance))
    assert stated == pytest.approx(speed * 10 * 0.1**2)


def test_where_the_odometry_says_that_it_slipped_a_bare_tunnel_leaves_the_step_open(tmp_path):
    drive, variances = bare_tunnel(), []
    for slip in (0.0, 1.0):
        closer = LoopCloser(time_budget=None, keyframe_distance=1.0)
        for row in range(6):
            closer.add(drive.scans[row], drive.truth[row], row, np.diag([slip * row, 0, 0, 0, 0, 0]))
        closer.save(tmp_path / "keyframes.npz")
        variances.append(np.load(tmp_path / "keyframes.npz")["step_covariances"][1:, 0, 0])
    assert variances[0].max() < 0.02 and 0.5 < variances[1].min() <= variances[1].max() < 1.1
