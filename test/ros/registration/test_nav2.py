"""What a Nav2 user does: a map on /map, a laser on /scan, and odometry on TF."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from support import floor, needs, ros
from support.ros_laser import LaserScan, OccupancyGrid, laser_scan, map_message

from pmc_registration.geometry.poses import make_pose, planar_pose
from pmc_registration.io.map_yaml import write_grid
from pmc_registration.streams.messages import pose_of, stamp_of

Pose = needs.module("geometry_msgs.msg").PoseWithCovarianceStamped

ON_TOP = make_pose(np.eye(3), [0.2, 0, 0.4])
ORIGIN = planar_pose(30, -7, 2)


@pytest.mark.parametrize("extrinsics", [ON_TOP, ON_TOP @ floor.OVER], ids=["upright", "upside down"])
def test_the_right_pose_arrives_on_initialpose(probe, extrinsics):
    poses, (truth, odometry), steps = probe.listen(Pose, "initialpose"), floor.drive(), itertools.count(10)
    probe.send_transform(extrinsics, "base_link", "laser")
    probe.publisher("map", ros.LATCHED, OccupancyGrid).publish(map_message())
    probe.start(
        remap={"source": "scan", "target": "map"},
        time_budget=0,
        relocalize="once",
        publish_map_to_odom="true",
    )
    probe.publisher("scan", ros.BEST_EFFORT, LaserScan)  # it comes up after the node

    def step():
        k = next(steps)
        probe.send_transform(ORIGIN @ odometry[k], "odom", "base_link", 100 + k)
        probe.send("scan", laser_scan(truth[k] @ extrinsics, 100 + k))

    pose = probe.wait(lambda: poses, "initialpose", step, period=0.7)[0]
    k = round(stamp_of(pose)) - 100
    assert pose.header.frame_id == "map" and floor.is_near(pose_of(pose), truth[k])
    assert abs(pose.pose.pose.position.z) < 1e-6
    correction = probe.wait(lambda: [one for one in probe.transforms if one.child_frame_id == "odom"])[0]
    assert np.allclose(pose_of(correction)[2], [0, 0, 1, 0], atol=1e-6)


def test_a_map_yaml_serves_as_map_file_and_the_extrinsics_without_odometry(probe, tmp_path):
    write_grid(tmp_path / "map.yaml", floor.grid())
    poses, truth, stamps = probe.listen(Pose, "initialpose"), floor.drive()[0][20], itertools.count(1)
    probe.send_transform(ON_TOP @ floor.OVER, "base_link", "laser")
    probe.start(time_budget=0, relocalize="once", map_file=tmp_path / "map.yaml")
    probe.wait(
        lambda: poses,
        "initialpose",
        lambda: probe.send("source", laser_scan(truth @ ON_TOP @ floor.OVER, next(stamps))),
        0.5,
    )
    assert floor.is_near(pose_of(poses[0]), truth)


class Standing:
    """A robot that stands, and has been found."""

    def __init__(self, probe, **parameters):
        self.probe, self.truth, self.stamps = probe, floor.drive()[0][20], itertools.count(100)
        self.poses = probe.listen(Pose, "initialpose")
        probe.send_transform(np.eye(4), "base_link", "laser")
        self.show(floor.grid())
        self.node = probe.start(remap={"source": "scan", "target": "map"}, time_budget=0, **parameters)
        self.wait_for_a_pose()

    def show(self, grid):
        self.probe.publisher("map", ros.LATCHED, OccupancyGrid).publish(map_message(grid))

    def step(self):
        self.probe.send_transform(ORIGIN, "odom", "base_link", stamp := next(self.stamps))
        self.probe.send("scan", laser_scan(self.truth, stamp))

    def wait_for_a_pose(self):
        self.poses.clear()
        return pose_of(self.probe.wait(lambda: self.poses, "initialpose", self.step, 0.2)[0])


def test_a_new_map_withdraws_the_fix_and_the_pose_in_it_goes_out(probe):
    robot = Standing(probe, pairing="latest", relocalize="once", publish_map_to_odom="true")
    robot.show(replace(floor.grid(), origin=(moved := planar_pose(40, 3, 0)) @ floor.grid().origin))
    assert floor.is_near(robot.wait_for_a_pose(), moved @ robot.truth)


def test_a_kidnapped_robot_gets_a_new_initialpose_and_a_changed_setting_costs_no_fix(probe):
    robot = Standing(probe, pairing="latest", relocalize="track")
    before, robot.truth = robot.truth, floor.drive()[0][60]
    if floor.is_near(pose := robot.wait_for_a_pose(), before):  # again, for a subscriber that was seen late
        pose = robot.wait_for_a_pose()
    assert floor.is_near(pose, robot.truth)
    assert probe.set(time_budget=30.0)[0].successful
    probe.status("localization", lambda status: status.level == status.OK, meanwhile=robot.step)
    probe.status("localization", lambda status: status.level == status.WARN)  # once the scans have stopped
    assert robot.node.log.count("found base_link") == 2


def test_tf_in_the_namespace_is_followed_without_a_remapping(tmp_path):
    with ros.Probe(tmp_path) as probe:
        probe.ros_arguments = [word.replace("/tf", "/unused") for word in probe.ros_arguments]
        Standing(probe, pairing="latest", relocalize="track", publish_map_to_odom="true")
        probe.wait(lambda: [one for one in probe.transforms if one.child_frame_id == "odom"])
