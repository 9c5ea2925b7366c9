"""QoS, publishers that come and go, and what diagnostics say of them."""

import itertools
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ros
from support import ros_scene as scene

from pmc_registration.ros.demo import NODE_COMMAND
from scenarios.privileges import UNPRIVILEGED


def test_latched_publishers_that_were_up_first_are_answered_once(probe):
    for topic, points in zip(("source", "target"), scene.street(), strict=False):
        probe.publisher(topic, ros.LATCHED).publish(ros.cloud(points, 5, topic))
    probe.start(time_budget=0)
    status = probe.status("registration", lambda status: ros.values(status)["accepted"] != "0")
    assert ros.values(status)["accepted"] == "1"
    assert ros.values(probe.status("source"))["received"] == "1"


@pytest.mark.parametrize("qos", [ros.RELIABLE, ros.BEST_EFFORT], ids=["reliable", "best effort"])
def test_publishers_that_were_up_first_are_received(probe, qos):
    for topic in ("source", "target"):
        probe.publisher(topic, qos)
    probe.start(time_budget=0)
    stamps = itertools.count(1)
    thin = [points[::2] for points in scene.street()[:2]]
    probe.wait(lambda: probe.transforms, meanwhile=lambda: scene.send_pair(probe, next(stamps), *thin))
    scene.assert_near(probe.transforms[0])


def test_publishers_of_every_kind_can_follow_one_another(running):
    thin = [points[::2] for points in scene.street()[:2]]
    for qos, name in (
        (ros.RELIABLE, "reliable, volatile"),
        (ros.BEST_EFFORT, "best_effort, volatile"),
        (ros.LATCHED, "reliable, transient_local"),
        (ros.RELIABLE, "reliable, volatile"),
    ):
        running.transforms.clear()
        for topic in ("source", "target"):
            running.publisher(topic, qos)
        if qos is ros.BEST_EFFORT:
            running.wait(
                lambda: running.transforms, meanwhile=lambda: scene.send_pair(running, running.stamp(), *thin)
            )
        else:
            scene.assert_near(scene.answer(running, running.stamp()))
        running.status("source", lambda status, name=name: ros.values(status)["qos"] == name)
        for topic in ("source", "target"):
            running.close_publisher(topic)
        running.status("source", lambda status: ros.values(status)["publishers"] == "0")
    assert "already has a transform" not in running.process.log


def test_a_publisher_can_be_killed_and_restarted(probe, tmp_path):
    probe.start(time_budget=0, remap={"source": "scans", "target": "scans"})
    np.save(tmp_path / "scan.npy", scene.street()[0])
    for _ in range(2):
        sensor = probe.run([sys.executable, "-c", SENSOR, tmp_path / "scan.npy", *probe.ros_arguments])
        started = probe.node.get_clock().now().nanoseconds // 10**9
        probe.wait(lambda since=started: any(one.header.stamp.sec > since for one in probe.transforms))
        assert sensor.stop(signal.SIGKILL) == -signal.SIGKILL
    scene.assert_near(probe.transforms[-1], np.eye(4))


SENSOR = """
import sys, time, numpy, rclpy
from pmc_registration.ros.common.conversions import Header, PointCloud2, cloud_message
rclpy.init()
node = rclpy.create_node("sensor")
scans = node.create_publisher(PointCloud2, "scans", 1)
for _ in range(900):
    header = Header(stamp=node.get_clock().now().to_msg(), frame_id="lidar")
    scans.publish(cloud_message(numpy.load(sys.argv[1]), header))
    time.sleep(0.1)
"""


def test_standard_overrides_fix_the_qos(probe):
    overrides = {
        "source.subscription.reliability": "best_effort",
        "target.subscription.reliability": "reliable",
        "pmc_registration/pose.publisher.durability": "transient_local",
    }
    probe.publisher("source", ros.RELIABLE)
    probe.publisher("target", ros.BEST_EFFORT)
    probe.start(**{f"qos_overrides.{probe.namespace}/{name}": value for name, value in overrides.items()})
    assert ros.values(probe.status("source"))["qos"] == "best_effort, volatile"
    probe.status("target", lambda status: "qos_overrides ask for more" in status.message)
    (offer,) = probe.wait(
        lambda: probe.node.get_publishers_info_by_topic(f"{probe.namespace}/pmc_registration/pose")
    )
    assert offer.qos_profile.durability == ros.DurabilityPolicy.TRANSIENT_LOCAL


def test_diagnostics_name_a_silent_input_and_point_to_the_profile_when_clouds_go_missing(probe):
    probe.start()
    silent = probe.status("target")
    assert silent.level == silent.WARN and f"{probe.namespace}/target is silent" in silent.message
    probe.publisher("source", ros.BEST_EFFORT)
    gappy = (i / 10 for i in itertools.count() if i % 5 < 3)
    large = np.ones((25_000, 3))
    lossy = probe.status(
        "source",
        lambda status: "go missing" in status.message,
        meanwhile=lambda: scene.send_source(probe, next(gappy), large),
    )
    assert "fastdds_large_clouds.xml" in lossy.message
    assert (ros.ROOT / "config/fastdds_large_clouds.xml").is_file()


def test_a_flood_ends_with_the_newest_pair_and_every_other_counted(probe):
    deep = {
        f"qos_overrides.{probe.namespace}/{topic}.subscription.depth": 100 for topic in ("source", "target")
    }
    probe.start_held(time_budget=0, pairing="stamp", queue_size=100, **deep)
    scene.send_pair(probe, 1, frames=("held", "map"))
    probe.wait_until_held()
    for stamp in range(2, 61):
        scene.send_pair(probe, stamp)
    probe.status("registration", lambda status: ros.values(status)["skipped"] == "58")
    probe.release()
    scene.transform_at(probe, 60)
    probe.status("registration", lambda status: ros.values(status)["accepted"] == "2")
    assert [one.header.stamp.sec for one in probe.transforms] == [1, 60]


def may_run_in_real_time(*before):
    ask = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))"
    return subprocess.run([*before, sys.executable, "-c", ask], capture_output=True).returncode == 0


def real_time_threads(process):
    tasks = Path(f"/proc/{process.popen.pid}/task").iterdir()
    return [(task / "comm").read_text() for task in tasks if os.sched_getparam(int(task.name)).sched_priority]


@pytest.mark.parametrize(
    ("node", "wanted"), [("registration_node", True), ("loop_node", True), ("registration_node", False)]
)
def test_only_the_readers_of_shared_memory_get_real_time_priority(probe, node, wanted):
    if not may_run_in_real_time() or os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("real-time priority is not permitted here, or Fast DDS does not name its threads")
    threads = real_time_threads(probe.start(node, realtime_reception=wanted))
    assert bool(threads) == wanted
    assert all(re.fullmatch(r"dds\.shm\.\d+\n", name) for name in threads)


def test_the_node_works_where_real_time_priority_is_refused(probe):
    if may_run_in_real_time(*UNPRIVILEGED):
        pytest.skip("the privilege cannot be dropped here")
    command = [*NODE_COMMAND, *probe.ros_arguments, "-p", "time_budget:=0"]
    node = probe.ready(probe.run([*UNPRIVILEGED, *command]))
    scene.assert_near(scene.answer(probe, 1))
    assert real_time_threads(node) == [] and "real-time" not in node.log


def slices_of(pid):
    """Each thread's name, time slice in nanoseconds and niceness, where the kernel tells the slice."""
    for task in Path(f"/proc/{pid}/task").iterdir():
        told = (task / "sched").read_text() if (task / "sched").exists() else ""
        for length in re.findall(r"se\.slice\s*:\s*(\d+)", told):
            yield (
                (task / "comm").read_text().strip(),
                int(length),
                os.getpriority(os.PRIO_PROCESS, int(task.name)),
            )


def test_without_that_priority_the_readers_get_a_short_slice_and_stay_as_nice(probe):
    kernel = tuple(map(int, re.findall(r"\d+", os.uname().release)[:2]))
    if kernel < (6, 12) or not any(slices_of(os.getpid())) or os.environ.get("ROS_DISTRO") == "humble":
        pytest.skip("the kernel takes or tells no slices, or Fast DDS does not name its threads")
    if may_run_in_real_time(*UNPRIVILEGED):
        pytest.skip("the privilege cannot be dropped here")
    node = probe.ready(probe.run([*UNPRIVILEGED, "nice", "-n", "3", *NODE_COMMAND, *probe.ros_arguments]))
    threads = list(slices_of(node.popen.pid))
    assert any(name.startswith("dds.shm.") for name, _, _ in threads)
    for name, length, nice in threads:
        assert (length == 100_000) == bool(re.fullmatch(r"dds\.shm\.\d+", name))
        assert nice == min(os.nice(0) + 3, 19)
