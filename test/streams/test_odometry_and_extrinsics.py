from types import SimpleNamespace as Fields

import numpy as np
import pytest
from support.loops import BACKWARDS, BACKWARDS_TEXT, ELSEWHERE, pose

from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import invert, transform_points
from pmc_registration.odometry.extrinsics import Extrinsics
from pmc_registration.streams.odometry import Odometry, OdometryPairer

POINTS = np.array([[1.0, 2.0, 3.0], [-4.0, 0.5, 0.0]])
BASE = Odometry(1.0, ELSEWHERE, "odom", "base_link")


def at(stamp, frame="odom"):
    return Odometry(stamp, pose(stamp, yaw=stamp / 10), frame)


def no_tf(*frames):
    raise LookupError(frames)


def test_a_cloud_waits_for_odometry_and_gets_the_pose_between():
    pairer = OdometryPairer(5)
    assert pairer.add_odometry(at(1.0)) == pairer.add_cloud("scan", 1.25) == []
    ((cloud, odometry),) = pairer.add_odometry(at(2.0))
    assert (cloud, odometry.stamp) == ("scan", 1.25) and odometry.pose == pytest.approx(at(1.25).pose)


def test_across_a_long_gap_only_a_cloud_at_a_poses_stamp_is_paired():
    pairer = OdometryPairer(5)
    for stamp in (10.0, 20.0):
        pairer.add_odometry(at(stamp))
    paired = [cloud for stamp in (9.0, 10.0, 15.0, 20.0) for cloud, _ in pairer.add_cloud(stamp, stamp)]
    assert paired == [10.0, 20.0] and pairer.unpaired == 2


def test_clouds_without_odometry_do_not_pile_up():
    pairer = OdometryPairer(3)
    for stamp in range(10):
        pairer.add_cloud(stamp, stamp)
    assert (pairer.waiting, pairer.unpaired) == (3, 7)


@pytest.mark.parametrize("cloud_first", [True, False])
def test_a_jump_back_in_time_is_one_restart_and_pairing_goes_on(cloud_first):
    pairer, paired = OdometryPairer(5), []
    for stamp in (5.0, 6.0, 7.0, 5.0, 6.0):
        steps = [(pairer.add_cloud, (stamp, stamp)), (pairer.add_odometry, (at(stamp),))]
        for add, arguments in steps[:: 1 if cloud_first else -1]:
            paired += [(cloud, pairer.restarts) for cloud, _ in add(*arguments)]
    assert paired == [(5, 0), (6, 0), (7, 0), (5, 1), (6, 1)]


def test_a_late_pose_is_no_restart_but_another_frame_is():
    pairer = OdometryPairer(5)
    for stamp in (1.0, 1.4, 1.2):
        pairer.add_odometry(at(stamp))
    assert pairer.restarts == 0
    pairer.add_odometry(at(1.5, "other"))
    assert pairer.restarts == 1


@pytest.mark.parametrize(("text", "lookup"), [(BACKWARDS_TEXT, no_tf), ("", lambda base, sensor: BACKWARDS)])
def test_the_extrinsics_come_from_the_setting_or_from_tf(text, lookup):
    scan = Extrinsics(text).scan(Cloud(POINTS), "lidar", BASE, lookup)
    assert scan.points == pytest.approx(POINTS) and scan.pose == pytest.approx(ELSEWHERE @ BACKWARDS)


def test_clouds_in_the_odometrys_frame_or_a_second_sensors_land_in_the_first_sensors():
    extrinsics = Extrinsics("")
    extrinsics.scan(Cloud(POINTS), "lidar", BASE, lambda *_: BACKWARDS)
    for frame, T_base_cloud in [("odom", invert(ELSEWHERE)), ("front", pose(1, yaw=0.3))]:
        points = extrinsics.scan(Cloud(POINTS), frame, BASE, lambda *_: pose(1, yaw=0.3)).points
        assert transform_points(BACKWARDS, points) == pytest.approx(transform_points(T_base_cloud, POINTS))


def test_extrinsics_are_fixed_axis_angles_or_a_quaternion():
    assert Extrinsics("[-0.6, 0.2, 1.5, 0, 0, 1, 0]").T_base_sensor == pytest.approx(BACKWARDS)
    optical = Extrinsics(f"0 0 0 {-np.pi / 2} 0 {-np.pi / 2}").T_base_sensor
    assert optical[:3, :3] == pytest.approx(np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]]))


@pytest.mark.parametrize("text", ["1 2 3", "a b c d e f", "0 0 0 0 0 nan", "0 0 0 0 0 180", "0 0 0 0 0 0 0"])
def test_bad_extrinsics_are_refused(text):
    with pytest.raises(ValueError, match=r"mounting|quaternion"):
        Extrinsics(text)


def test_a_path_gives_its_new_poses_or_else_its_last():
    def stamped(second, **fields):
        return Fields(header=Fields(stamp=Fields(sec=second, nanosec=0), frame_id="odom"), **fields)

    def along(seconds, *after):
        rotation = Fields(x=0, y=0, z=0, w=1)
        places = [Fields(position=Fields(x=k, y=0, z=0), orientation=rotation) for k in range(len(seconds))]
        poses = [stamped(second, pose=place) for second, place in zip(seconds, places, strict=True)]
        return [(one.stamp, one.pose[0, 3]) for one in Odometry.along(stamped(9, poses=poses), *after)]

    assert along([5, 6, 7]) == [(5, 0), (6, 1), (7, 2)]
    assert along([5, 6, 7], 5) == [(6, 1), (7, 2)]
    assert along([5, 6, 7], 20) == [(7, 2)]
    assert along([0, 0, 0]) == [(9, 2)] and along([]) == []
