"""`Localizer` with a 2D laser in an occupancy grid."""

from dataclasses import replace

import numpy as np
import pytest
from support import floor, needs
from support.poses import assert_within_covariance

import pmc_registration as pmc
from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import (
    composed,
    invert,
    make_pose,
    planar_pose,
    pose_error,
    rotation_from_vector,
)
from pmc_registration.io.map_yaml import write_grid
from scenarios.grids import AISLE, PITCH, laser_in, racks
from scenarios.places import car_park

ASKEW = make_pose(rotation_from_vector([0.5, -0.9, 2]), [3, 4, 5])


@pytest.mark.parametrize(
    ("extrinsics", "origin"),
    [(np.eye(4), planar_pose(50, -9, 2)), (floor.OVER, planar_pose(5, 0, 1)), (np.eye(4), ASKEW)],
)
def test_the_robot_is_found_and_tracked_on_wheels_with_a_heading_bias(tmp_path, extrinsics, origin):
    write_grid(tmp_path / "map.yaml", floor.grid())
    localizer, (truth, odometry), fixed = (
        pmc.Localizer(tmp_path / "map.yaml", time_budget=None),
        floor.drive(),
        0,
    )
    for k in range(10, 40):
        pose = origin @ odometry[k] @ extrinsics
        if fix := localizer.add(floor.scan(truth[k] @ extrinsics)[:, :2], pose, k):
            assert floor.is_near(fix.transform, truth[k] @ extrinsics) and fix.transform[2, 3] == 0
            assert np.allclose(fix.correction @ pose, fix.transform)
            fixed += 1
    assert fixed >= 24


def test_a_robot_on_another_floor_gets_no_fix():
    localizer, (truth, odometry) = pmc.Localizer(Cloud.of_grid(floor.grid()), time_budget=None), floor.drive()
    assert not any(localizer.add(floor.scan(truth[k], floor.walls(1)), odometry[k], k) for k in range(30))


IN_ROOM = planar_pose(3, 2, 0.6)
CLICK = planar_pose(0.3, -0.25, 0.26)


def localizer_in(grid):
    return pmc.Localizer(Cloud.of_grid(grid), time_budget=None)


def tracking(rows=range(10, 14)):
    localizer, (truth, _) = localizer_in(floor.grid()), floor.drive()
    assert [localizer.add(floor.scan(truth[k]), truth[k], k) for k in rows][-1]
    return localizer, truth


def test_a_robot_that_stands_is_found_from_one_scan():
    localizer, fixes = localizer_in(floor.grid()), []
    for pose in floor.drive()[0][::6]:
        localizer.reset()
        if fix := localizer.add(floor.scan(pose), np.eye(4), 0):
            fixes.append(floor.is_near(fix.transform, pose))
    assert all(fixes) and len(fixes) >= 14


def test_in_a_symmetric_room_both_poses_are_listed_until_a_hint_settles_it():
    localizer, scan = localizer_in(floor.room_grid()), floor.scan(IN_ROOM, floor.room())
    assert localizer.add(scan, np.eye(4), 0) is None and localizer.registration.reason.code == "ambiguous"
    result, turned = localizer.registration, planar_pose(9, 6, np.pi) @ IN_ROOM
    for pose in IN_ROOM, turned:
        assert any(floor.is_near(one.transform, pose) for one in (result, result.alternatives[0]))
    for pose in IN_ROOM, turned:  # the second moves a fix, as the scans have nothing against it
        localizer.set_pose(pose @ CLICK)
        assert floor.is_near(localizer.add(scan, np.eye(4), 1).transform, pose)
    localizer.reset()
    assert localizer.add(scan, np.eye(4), 2) is None


def test_a_hint_that_covers_both_poses_settles_nothing():
    localizer = localizer_in(floor.room_grid())
    localizer.set_pose(planar_pose(4.5, 3, 2.2), np.diag([1e12, 1e12, 0, 0, 0, 1e12]))
    assert localizer.add(floor.scan(IN_ROOM, floor.room()), np.eye(4), 0) is None


def test_a_hint_waits_for_a_scan_with_returns_and_moves_with_the_odometry():
    localizer, step = localizer_in(floor.room_grid()), planar_pose(2.5, 0, -0.5)
    localizer.set_pose(IN_ROOM @ CLICK @ planar_pose(0, 0, -0.2))
    assert localizer.add([], ASKEW, 0) is None
    fix = localizer.add(floor.scan(IN_ROOM @ step, floor.room()), ASKEW @ step, 1)
    assert floor.is_near(fix.transform, IN_ROOM @ step)


@pytest.mark.parametrize(
    "wrong", [planar_pose(2, 1, np.pi / 2), planar_pose(0, 0, 2), planar_pose(900, 0, 0)]
)
def test_a_hint_that_the_scans_contradict_is_dropped(wrong):
    localizer = localizer_in(floor.room_grid())
    localizer.set_pose(IN_ROOM @ wrong)
    assert localizer.add(floor.scan(IN_ROOM, floor.room()), np.eye(4), 0) is None
    assert localizer.registration.reason.code == "prior_mismatch"
    localizer, truth = tracking()
    localizer.set_pose(truth[14] @ wrong)
    assert floor.is_near(localizer.add(floor.scan(truth[14]), truth[14], 14).transform, truth[14])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([np.eye(3)], "pose must be a 4x4"),
        ([planar_pose(1e15, 0, 0)], "no position in metres"),
        ([np.eye(4), np.eye(3)], "covariance must be a 6x6"),
        ([np.eye(4), -np.eye(6)], "diagonal above 0"),
    ],
)
def test_a_wrong_argument_of_a_hint_is_named(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        localizer_in(floor.room_grid()).set_pose(*arguments)


@pytest.mark.parametrize("degrees", [-35, 15])
def test_a_large_error_of_the_odometrys_heading_is_corrected_at_once(degrees):
    localizer, truth = tracking()
    fix = localizer.add(floor.scan(truth[14]), truth[14] @ planar_pose(0.1, 0, np.radians(degrees)), 14)
    assert floor.is_near(fix.transform, truth[14])


def test_the_drift_that_was_learnt_carries_a_covered_laser():
    localizer, truth = localizer_in(floor.grid()), floor.drive()[0]
    steps = invert(truth[:-1]) @ truth[1:]
    for step in steps:
        step[:2, 3] *= 1.08
    odometry = composed(np.concatenate([truth[:1], steps]))
    fixes = [localizer.add(floor.scan(truth[k]) if k < 46 else [], odometry[k], k) for k in range(54)]
    assert_within_covariance(fixes[-1], truth[53], metres=0.15, radians=0.03)
    assert pose_error(fixes[-1].transform, truth[53])[1] < 0.15  # the wheels alone are 0.4 m out by now
    assert np.trace(fixes[-1].covariance) > 2 * np.trace(fixes[45].covariance)


def test_a_robot_that_drives_blind_for_too_long_is_lost():
    localizer, truth = tracking()
    fixes = [localizer.add([], truth[13] @ planar_pose(x, 0, 0), x) for x in range(60)]
    assert fixes[1] and not fixes[-1] and localizer.state == "lost"


def test_along_a_bare_corridor_only_that_direction_grows_uncertain():
    walls = [[(-20, y), (60, y)] for y in (0, 2.4)]
    localizer = localizer_in(floor.grid_of(walls, [(x, 1.2) for x in range(-12, 50, 2)]))
    localizer.set_pose(planar_pose(0, 1, 0), 0.01 * np.eye(6))
    poses = [planar_pose(x, 1, 0) for x in np.arange(0, 30, 0.5)]
    first, *_, last = (localizer.add(floor.scan(pose, walls), pose, 0) for pose in poses)
    assert_within_covariance(last, poses[-1], metres=0.5, radians=0.02)
    assert last.covariance[0, 0] > 2 * first.covariance[0, 0] and last.covariance[1, 1] < 0.05**2


def test_a_kidnapped_robot_gets_no_wrong_pose_and_is_found_again():
    localizer, truth = tracking()
    fixes = [localizer.add(floor.scan(truth[k + 40]), truth[k], k) for k in range(14, 19)]
    assert fixes[:2] == [None, None] and floor.is_near(fixes[-1].transform, truth[58])


def test_an_odometry_that_jumps_out_of_the_map_gives_no_wrong_pose():
    localizer, truth = tracking()
    fixes = [localizer.add(floor.scan(truth[k]), planar_pose(40, 0, 0) @ truth[k], k) for k in range(14, 19)]
    assert fixes[:2] == [None, None] and floor.is_near(fixes[-1].transform, truth[18])


def test_people_around_the_robot_do_not_cost_the_fix():
    localizer, truth = tracking()
    for k in range(14, 20):
        people = [floor.box(*(truth[k][:2, 3] + at), 0.4, 0.3) for at in ([0.7, 0.3], [0.3, -1], [-0.6, 0.7])]
        scan = floor.scan(truth[k], [*floor.walls(), *(side for one in people for side in one)])
        assert floor.is_near(localizer.add(scan, truth[k], k).transform, truth[k])


def test_in_a_large_warehouse_no_alias_wins_for_being_the_one_that_was_looked_at():
    rng = np.random.default_rng(0)
    localizer, fixes = localizer_in(grid := racks(120, 80, rng)), []
    for aisle in range(1, 13, 2):
        localizer.reset()
        pose = planar_pose(rng.uniform(10, 110), AISLE / 2 + PITCH * aisle, rng.uniform(0, 6))
        if fix := localizer.add(laser_in(grid, pose, rng), np.eye(4), 0):
            fixes.append(floor.is_near(fix.transform, pose))
    assert all(fixes) and len(fixes) >= 5


@pytest.mark.parametrize(("height", "pitch"), [(0.6, 0.0), (1.2, 0.3)])
def test_a_3d_lidar_is_found_in_the_grid_of_a_low_laser(height, pitch):
    needs.module("open3d")
    rng = np.random.default_rng(0)
    place = car_park(rng)
    localizer = localizer_in(replace(place, height=0.35).grid(rng))
    tilt = make_pose(rotation_from_vector([0, pitch, 0]), 0)
    poses = [replace(place, height=height).stance(x, place.lanes[1][2], 0.2) @ tilt for x in (30, 31, 32)]
    fix = [localizer.add(place.scan(pose, "64 beams", rng), pose, 0) for pose in poses][-1]
    assert floor.is_near(fix.transform, poses[-1])
