"""loop_closure_node as a mapper: its grid, gravity, and a run that is never lost."""

import resource
import signal
from dataclasses import replace

import numpy as np
import pytest
from support import needs, ros, ros_drive
from support.loops import BACKWARDS_TEXT, ELSEWHERE
from support.yard import day

from pmc_registration import LoopCloser
from pmc_registration.streams.clouds import cloud_of
from pmc_registration.streams.messages import pose_of

OccupancyGrid = needs.module("nav_msgs.msg").OccupancyGrid
Imu = needs.module("sensor_msgs.msg").Imu
TFMessage = needs.module("tf2_msgs.msg").TFMessage


def driven(probe, drive, **parameters):
    node = probe.start("loop_node", time_budget=0, mounting=BACKWARDS_TEXT, **parameters)
    for row in range(8):
        if "imu_topic" in parameters:
            imu = Imu(header=ros.Header(stamp=ros.stamp_message(drive.stamps[row]), frame_id="lidar"))
            imu.linear_acceleration.x, imu.linear_acceleration.z = 0.5, 9.8
            probe.send("imu", imu)
        ros_drive.send(probe, drive, [row])
        ros_drive.count(probe, "scans", 1) if row == 0 else probe.idle(0.1)
    return node, int(ros_drive.count(probe, "scans", 8)["keyframes"])


def test_the_grid_is_published_in_a_frame_that_gravity_levels(probe):
    driven(probe, replace(day(), odometry=ELSEWHERE @ day().odometry), imu_topic="imu")
    grids, static = (
        probe.listen(OccupancyGrid, "pmc_loop_closure/grid"),
        probe.listen(TFMessage, "/tf_static", ros.LATCHED),
    )
    probe.wait(lambda: grids and static)
    grid, (link,) = cloud_of(grids[0]).grid, static[0].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("map", grids[0].header.frame_id)
    assert grid.free.sum() * grid.resolution**2 > 100
    assert pose_of(link)[:3, 2] == pytest.approx(ELSEWHERE[:3, :3] @ np.array([0.051, 0, 0.999]), abs=0.01)


def test_the_keyframes_are_saved_as_they_come_and_all_the_rest_when_the_terminal_closes(probe, tmp_path):
    (node, count), path = driven(probe, day(), output_folder=tmp_path / "out"), tmp_path / "out/keyframes.npz"
    probe.wait(lambda: path.exists() and len(LoopCloser.load(path)) == count)
    node.popen.send_signal(signal.SIGHUP)
    assert node.popen.wait(ros.HANG_GUARD) == 0 and (tmp_path / "out/map.yaml").exists()


def test_a_last_save_that_fails_shows_in_the_exit_status(probe, tmp_path):
    node = driven(probe, day(), output_folder=tmp_path / "out")[0]
    resource.prlimit(node.popen.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    assert node.stop() == 1 and "not saved" in node.log
