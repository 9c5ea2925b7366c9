"""Gravity in the pose graph."""

from itertools import accumulate

import numpy as np
import pytest
from support.loops import ELSEWHERE, chain_of, loop_of, pose, roundabout

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import UP, make_pose, rotation_between, rotation_from_vector
from pmc_registration.graph.consistency import LoopGuard
from pmc_registration.graph.pose_graph import optimise
from pmc_registration.loop_closure.mapper import Mapper

STEPS = np.array([pose(2, yaw=np.pi / 10 * (k % 25 >= 20)) for k in range(199)])
TRUTH = np.array(list(accumulate(STEPS, np.matmul, initial=np.eye(4))))
"""Twice round a block."""
PITCH = make_pose(rotation_from_vector([0.0005, 0.001, 0]), 0)
CREEPING = np.array(list(accumulate(STEPS @ PITCH, np.matmul, initial=TRUTH[0])))


def solved(gravity, frame=None):
    chain = chain_of(CREEPING if frame is None else frame @ CREEPING)
    chain["gravity"][:] = gravity
    return optimise(chain, [])


def readings(offset=0.0):
    return np.random.default_rng(0).normal(-UP, 0.005, (len(TRUTH), 3)) @ rotation_from_vector([0, offset, 0])


def height_error(poses):
    return np.abs(poses - TRUTH)[:, 2, 3].max()


@pytest.mark.parametrize("offset", [0, np.radians(1.5)])
def test_it_keeps_the_height_from_drifting_also_from_an_imu_that_is_mounted_askew(offset):
    assert height_error(solved(readings(offset)).poses) < height_error(CREEPING) / 4


def test_a_few_wild_readings_and_gaps_do_no_harm():
    gravity = readings()
    gravity[50:90], gravity[100:200:15] = 0, [0.6, 0, -0.8]
    assert height_error(solved(gravity).poses) < height_error(CREEPING) / 4


def test_a_tilted_odometry_frame_is_kept_and_the_way_up_is_told():
    solution = solved(readings(), ELSEWHERE)
    assert solution.poses[0] == pytest.approx(ELSEWHERE @ TRUTH[0], abs=1e-6)
    assert solution.up == pytest.approx(ELSEWHERE[:3, 2], abs=0.01)


def test_readings_that_do_not_turn_with_the_scans_are_not_used():
    solution = solved(readings(np.radians(40)))
    assert solution.up is None and solution.poses == pytest.approx(CREEPING, abs=1e-6)


@pytest.mark.parametrize("gravity", [[0, 0, 0], [0, np.nan, 1], [0, 1], np.eye(3)])
def test_what_is_no_direction_is_refused_by_name(gravity):
    with pytest.raises(ValueError, match="gravity"):
        LoopCloser().add(np.zeros((0, 3)), np.eye(4), 0, gravity=gravity)


def test_it_is_saved_with_the_keyframes(tmp_path):
    drive, closer = roundabout(), LoopCloser(time_budget=None)
    for row in range(12):
        closer.add(drive.scans[row], ELSEWHERE @ drive.odometry[row], row, gravity=[0.5, 0, -9.8])
    closer.save(tmp_path / "keyframes.npz")
    loaded = Mapper.load(tmp_path / "keyframes.npz")
    assert loaded.drawing().levelling.source == "gravity" and loaded.levelling() == pytest.approx(
        closer.levelling()
    )


def test_no_loop_undoes_a_ride_in_a_lift_however_long_the_drive():
    truth = np.vstack([TRUTH[:151], pose(z=3) @ TRUTH[150:]])
    for is_confirmed, refused in (True, 0), (False, 1):
        chain = chain_of(truth[:151])
        step = chain_of(truth).steps()[151]
        chain.append(0, truth[151], step, is_confirmed)
        (guard := LoopGuard(chain, 1)).offer(loop_of(truth, 151, 50, pose(z=-3)))
        assert guard.against_odometry == refused


@pytest.mark.parametrize("start", [UP, -UP, [1, 2, 3], [1e-9, 0, -1]])
def test_the_rotation_between_two_directions_is_proper_and_right(start):
    rotation = rotation_between(np.array(start, float), UP)
    assert rotation @ start == pytest.approx(np.linalg.norm(start) * UP, abs=1e-6)
    assert np.linalg.det(rotation) == pytest.approx(1)
