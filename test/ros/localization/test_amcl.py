"""What the rest of Nav2 expects of AMCL."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import floor, needs, ros
from support import ros_scene as scene
from support.nav2_robot import CLICK, Pose, Robot

from pmc_registration.geometry.poses import planar_pose
from pmc_registration.io.map_yaml import write_grid
from pmc_registration.streams.messages import pose_of, stamp_of

Empty = needs.module("std_srvs.srv").Empty
SetInitialPose = needs.module("nav2_msgs.srv").SetInitialPose
ParticleCloud = needs.module("nav2_msgs.msg").ParticleCloud
UNDECIDED = "searching. Several places fit. Give a pose"


def test_a_robot_that_stands_is_found_and_stays_on_tf_until_the_scans_stop(probe):
    robot = Robot(probe).start()
    robot.assert_found()
    assert (np.reshape(robot.poses[0].pose.covariance, (6, 6)).diagonal() > 0).all()
    assert robot.status("fixed").level == b"\0"
    robot.wait(lambda: len(robot.corrections) > 10)
    assert len(robot.poses) == 1

    assert probe.status("localization", lambda one: one.level != one.OK).message.startswith("no scans")
    assert stamp_of(robot.corrections[-1]) == pytest.approx(robot.stamp + 1.0, abs=0.25)
    late = probe.listen(Pose, "amcl_pose", ros.LATCHED)
    probe.wait(lambda: late, "the latched pose")
    robot.status("fixed")


def test_amcls_parameters_are_honoured_and_its_filters_do_no_harm(probe):
    names = {"global_frame_id": "site", "odom_frame_id": "wheels", "base_frame_id": "chassis"}
    names |= {"scan_topic": "front/scan", "map_topic": "floor_plan"}
    robot = Robot(probe, names=names.values())
    robot.start(**names, tf_broadcast="false", first_map_only="true", max_particles=3000, alpha1=0.2)
    robot.assert_found(on_tf=False)
    robot.show(floor.room_grid())
    robot.status("fixed")
    assert not robot.corrections and "unknown parameter" not in robot.node.log
    assert all(one.successful for one in probe.set("amcl", tf_broadcast=True, transform_tolerance=5))
    robot.assert_found()
    assert stamp_of(robot.corrections[-1]) > robot.stamp + 3


def test_returns_beyond_laser_max_range_are_left_out(probe):
    Robot(probe).start(laser_max_range=0.2).assert_silent("searching. The scans have too few returns")


def test_among_aliases_it_shows_them_and_is_silent_until_a_hint_by_topic_or_by_service(probe):
    robot, particles = (
        Robot(probe, in_room=True).start(),
        probe.listen(ParticleCloud, "particle_cloud", ros.BEST_EFFORT),
    )
    probe.send("initialpose", robot.hint(robot.truth, frame="odom"))
    robot.assert_silent(UNDECIDED)
    assert "must be 'map'" in robot.node.log and UNDECIDED in robot.node.log
    shown = robot.wait(lambda: particles)[-1].particles
    assert any(floor.is_near(pose_of(one), robot.truth) for one in shown[:2])
    assert sum(one.weight for one in shown) == pytest.approx(1)

    probe.send("initialpose", robot.hint(robot.truth @ CLICK))
    robot.assert_found()
    robot.forget()
    probe.call(Empty, "request_nomotion_update")
    robot.assert_found()
    probe.call(Empty, "reinitialize_global_localization")
    robot.assert_silent(UNDECIDED)
    probe.call(
        SetInitialPose, "set_initial_pose", SetInitialPose.Request(pose=robot.hint(robot.truth @ CLICK))
    )
    robot.assert_found()


def test_the_parameters_pose_is_a_hint(probe):
    pose = {"initial_pose.x": 3.3, "initial_pose.y": 2, "initial_pose.yaw": 0.35}
    Robot(probe, in_room=True).start(set_initial_pose="true", **pose).assert_found()


def test_the_commanders_wrong_pose_is_answered_with_the_right_one(probe):
    robot = Robot(probe).start()
    for wrong in np.eye(4), robot.truth @ planar_pose(2, 1, np.pi / 2), robot.truth:
        robot.forget()
        probe.send("initialpose", robot.hint(wrong))
        robot.assert_found()


def test_another_floors_map_withdraws_the_pose_and_a_changed_cell_does_not(probe):
    robot = Robot(probe, in_room=True).start()
    probe.send("initialpose", robot.hint(robot.truth))
    robot.assert_found()
    (cells := floor.room_grid().cells.copy())[60, 120] = 100
    robot.forget()
    robot.show(replace(floor.room_grid(), cells=cells))
    robot.assert_found()

    robot.show(floor.grid())
    robot.assert_silent("searching. The scans")
    late = probe.listen(Pose, "amcl_pose", ros.LATCHED)
    robot.status("searching")
    assert not late
    robot.move(to_room=False)
    robot.assert_found()


def test_a_map_without_walls_is_named_and_the_next_one_serves(probe):
    robot = Robot(probe)
    robot.show(replace(floor.grid(), cells=np.zeros((9, 9), np.int8)))
    robot.start().status("the map cannot be used: it has no occupied cell")
    robot.show(floor.grid())
    robot.assert_found()


def test_a_missing_frame_is_named(probe):
    assert (
        "base_link" in Robot(probe).start(base_frame_id="base_link").status("scans are passed over").message
    )


def test_after_a_jump_back_in_time_the_robot_is_found_anew(probe):
    robot = Robot(probe).start()
    robot.assert_found()
    robot.stamps, robot.truth = itertools.count(10, 0.1), floor.drive()[0][60]
    robot.wait(lambda: stamp_of(robot.poses[-1]) < 1000)
    assert floor.is_near(pose_of(robot.poses[-1]), robot.truth)
    robot.wait(lambda: stamp_of(robot.corrections[-1]) < 1000)


def test_the_rotation_of_a_maps_origin_is_ignored_with_a_warning(probe, tmp_path):
    write_grid(
        tmp_path / "map.yaml", replace(floor.grid(), origin=floor.grid().origin @ planar_pose(0, 0, 1))
    )
    robot = Robot(probe).start(map_file=tmp_path / "map.yaml")
    robot.assert_found()
    assert "rotated by 1.000" in robot.node.log


def test_a_3d_lidar_is_found_in_a_cloud_file(probe, tmp_path):
    np.save(tmp_path / "map.npy", scene.street()[1])
    poses, stamps = probe.listen(Pose, "amcl_pose"), itertools.count(1)
    probe.send_transform(np.eye(4), "base_footprint", "lidar")
    files = {"map_file": tmp_path / "map.npy", "map_cache": tmp_path}
    probe.start("localization_node", autostart_node="true", time_budget=0, **files)

    def step():
        probe.send_transform(np.eye(4), "odom", "base_footprint", stamp := next(stamps))
        probe.send("scan", ros.cloud(scene.street()[0], stamp))

    scene.assert_near(probe.wait(lambda: poses, "amcl_pose", step, 0.5)[0])
