"""loop_closure_node over DDS."""

import itertools
import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml
from support import needs, ros, ros_drive
from support.loops import BACKWARDS, BACKWARDS_TEXT, ELSEWHERE, closed_roundabout, roundabout

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import invert, pose_error
from pmc_registration.ros.common.conversions import pose_message
from pmc_registration.streams.messages import pose_of
from scenarios.drives import Drive

Loop = needs.module("pmc_registration_interfaces.msg").Loop
PoseStamped = needs.module("geometry_msgs.msg").PoseStamped
Path = needs.module("nav_msgs.msg").Path
Float64MultiArray = needs.module("std_msgs.msg").Float64MultiArray
MarkerArray = needs.module("visualization_msgs.msg").MarkerArray
Trigger = needs.module("std_srvs.srv").Trigger
PATIENT = {"time_budget": 0, "queue_size": 100, "qos_overrides./cloud.subscription.depth": 100}


def start(probe, **parameters):
    patient = {name.replace("/", f"{probe.namespace}/"): value for name, value in PATIENT.items()}
    return probe.start("loop_node", **patient | parameters)


def test_a_real_sequence_with_a_lidar_that_faces_backwards(probe, data, tmp_path):
    drive = Drive.read(data / "sequences/nclt_loop")
    loops = probe.listen(Loop, "pmc_loop_closure/loops")
    lio_sam = probe.listen(Float64MultiArray, "lio_loop/loop_closure_detection", ros.BEST_EFFORT)
    probe.send_transform(BACKWARDS, "base_link", "lidar")
    node = start(probe, output_folder=tmp_path / "results")
    values = ros_drive.play(probe, drive)
    probe.wait(lambda: len(loops) == len(lio_sam) == int(values["loops"]))

    ends = [ros_drive.ends(drive, loop) for loop in loops]
    assert all(drive.is_right(*end) for end in ends) and loops[0].source_header.frame_id == "base_link"
    assert drive.revisits_found(end[0] for end in ends) >= 0.9 * len(drive.revisits())
    assert list(lio_sam[0].data) == pytest.approx(drive.stamps[list(ends[0][:2])], abs=1e-6)

    paths = probe.listen(Path, "pmc_loop_closure/path")
    markers = probe.listen(MarkerArray, "pmc_loop_closure/markers")
    maps = probe.listen(ros.PointCloud2, "pmc_loop_closure/map")
    probe.wait(lambda: paths and markers and maps)
    stamps, poses = map(np.array, ros_drive.sensor_path(paths[0]))
    before = drive.fitted_error(drive.stamps, drive.odometry)
    assert drive.fitted_error(stamps - 1e-6, poses) < before / 3
    assert {one.ns: len(one.points) for one in markers[0].markers}["loops"] == 2 * len(loops)
    assert maps[0].header.frame_id == "map" and maps[0].width > 100_000
    assert probe.transforms == []

    assert node.stop() == 0
    assert len(LoopCloser.load(tmp_path / "results/keyframes.npz")) == len(stamps)
    saved = json.loads((tmp_path / "results/loops.json").read_text())["loops"]
    assert saved[0]["transform"] == pytest.approx(pose_of(loops[0]))


def test_a_later_run_gets_map_to_odom_once_it_has_met_the_saved_map(probe, tmp_path):
    first, path = closed_roundabout()[0], tmp_path / "keyframes.npz"
    first.save(path)
    drive = replace(roundabout(), odometry=ELSEWHERE @ roundabout().truth)
    loops = probe.listen(Loop, "pmc_loop_closure/loops")
    start(
        probe, load_keyframes=path, output_folder=tmp_path, mounting=BACKWARDS_TEXT, publish_map_to_odom=True
    )
    ros_drive.send(probe, drive, [10])
    ros_drive.count(probe, "scans", 1)
    assert probe.transforms == []
    ros_drive.send(probe, drive, range(11, 20))
    ros_drive.count(probe, "scans", 10)
    transform = probe.wait(lambda: loops and probe.transforms)[-1]
    assert (transform.header.frame_id, transform.child_frame_id) == ("map", "odom") and not loops[
        0
    ].same_session
    angle, distance = pose_error(pose_of(transform) @ drive.odometry[15], first.trajectory()[1][15])
    assert angle < 2 and distance < 0.5
    assert (
        probe.call(Trigger, "pmc_loop_closure/save").success and len(LoopCloser.load(path)) == len(first) + 10
    )


def test_a_growing_path_serves_as_odometry(probe, tmp_path):
    drive, path = roundabout(), Path(header=ros.Header(frame_id="odom"))
    node = start(probe, output_folder=tmp_path)
    for row in range(6):
        path.header.stamp = ros.stamp_message(drive.stamps[row])
        header = ros.Header(stamp=path.header.stamp, frame_id="odom")
        path.poses.append(PoseStamped(header=header, pose=pose_message(drive.odometry[row])))
        if row % 2:
            probe.send("odom", path)
        probe.send("cloud", ros.cloud(drive.scans[row], drive.stamps[row]))
    assert ros_drive.count(probe, "scans", 6)["restarts"] == "0" and node.stop() == 0
    assert LoopCloser.load(tmp_path / "keyframes.npz").trajectory(False)[1] == pytest.approx(
        drive.odometry[:6]
    )


def test_faults_are_named_skips_are_counted_and_the_node_goes_on(probe):
    drive = roundabout()
    start(probe, queue_size=2)
    probe.status("loops", lambda status: "odom is silent" in status.message)
    assert "output_folder" in probe.call(Trigger, "pmc_loop_closure/save").message

    # Each of these holds the worker up while it waits for the missing extrinsics, so the queue overflows.
    ros_drive.send(probe, drive, range(10))
    probe.status("loops", lambda status: "mounting" in status.message and "lidar" in status.message)
    ros_drive.count(probe, "skipped", 1)

    probe.send_transform(BACKWARDS, "base_link", "lidar")
    broken = ros_drive.odometry(np.eye(4), drive.stamps[10])
    broken.pose.pose.position.x = float("nan")
    probe.send("odom", broken)
    probe.status("loops", lambda status: "not finite" in status.message)
    scans = int(ros_drive.count(probe, "scans", 0)["scans"])
    ros_drive.send(probe, drive, [20])
    ros_drive.count(probe, "scans", scans + 1)
    ros_drive.send(probe, drive, [0])
    assert ros_drive.count(probe, "scans", scans + 2)["restarts"] == "1"


@pytest.mark.parametrize(
    ("parameter", "cause"), [("load_keyframes", "is damaged"), ("output_folder", "would be lost")]
)
def test_the_node_does_not_start_on_damaged_keyframes_or_over_old_ones(probe, tmp_path, parameter, cause):
    (tmp_path / "keyframes.npz").write_bytes(b"PK\x03\x04 cut short")
    value = tmp_path if parameter == "output_folder" else tmp_path / "keyframes.npz"
    node = probe.spawn("loop_node", **{parameter: value})
    assert node.popen.wait(ros.HANG_GUARD) == 2 and f"keyframes.npz {cause}" in node.log


def test_the_manuals_topics_and_services_are_those_of_the_running_node(probe):
    page = (ros.ROOT / "docs/slam.md").read_text(encoding="utf-8")
    listed = {
        (name.lstrip("/"), kind) for name, kind in re.findall(r"^\| `([^`]+)` \| (\w+/\w+) \|", page, re.M)
    }
    probe.start("loop_node")
    probe.wait(lambda: ros.interfaces(probe, "pmc_loop_closure") >= listed, f"all of {listed}")
    assert ros.interfaces(probe, "pmc_loop_closure") == listed
    displays = yaml.safe_load((ros.ROOT / "config/loop_closure.rviz").read_text())["Visualization Manager"]
    shown = {display["Topic"]["Value"].replace("pmc_loop_closure", "~") for display in displays["Displays"]}
    assert shown <= {name for name, _ in listed}


def test_the_launch_file_closes_a_loop_under_the_real_ros2_launch(tmp_path):
    ros.from_installation("ros2launch")
    drive, arguments = roundabout(), ["cloud:=/points", "odom:=/wheels", f"mounting:={BACKWARDS_TEXT}"]
    with ros.Probe(tmp_path, shared=True) as probe:
        loops = probe.listen(Loop, "pmc_loop_closure/loops")
        file = ros.ROOT / "launch/loop_closure.launch.py"
        launch = probe.run(
            [shutil.which("ros2"), "launch", file, *arguments, "time_budget:=0", "queue_size:=100"]
        )
        probe.ready(launch)
        ros_drive.send(probe, drive, range(len(drive.scans)), topics=("points", "wheels"))
        assert drive.is_right(*ros_drive.ends(drive, probe.wait(lambda: loops)[0]))
        assert launch.stop() == 0 and "process has finished cleanly" in launch.log


def test_the_status_warns_while_scans_come_faster_than_they_are_used(probe):
    drive, rows = roundabout(), itertools.count()
    probe.send_transform(BACKWARDS, "base_link", "lidar")
    start(probe, queue_size=5)

    def burst():
        for row in itertools.islice(rows, 10):
            stamp, k = 1000 + row / 100, row % len(drive.scans)
            probe.send("odom", ros_drive.odometry(drive.odometry[k] @ invert(BACKWARDS), stamp))
            probe.send("cloud", ros.cloud(drive.scans[k], stamp))

    status = probe.status("loops", lambda one: "too fast" in one.message, meanwhile=burst)
    assert status.level == status.WARN and int(ros.values(status)["skipped"]) > 3
