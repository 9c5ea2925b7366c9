"""The localisation node as a managed node."""

import re
import signal

import numpy as np
import pytest
from support import floor, needs, ros
from support.nav2_robot import CLICK, Robot

from pmc_registration.io.saved_pose import read_pose

Status = needs.module("bond.msg").Status


def test_it_publishes_and_beats_only_while_active_and_works_again_after_a_cleanup(probe):
    robot, beats = Robot(probe), probe.listen(Status, "bond")
    probe.watched.append(node := probe.spawn("localization_node", time_budget=0, use_sim_time="true"))
    assert robot.change("activate", "configure") == [False, True]
    for steps in ["activate"], ["activate"], ["cleanup", "configure", "activate"]:
        robot.assert_silent("inactive")
        assert not beats or not beats[-1].active
        beats.clear()
        assert all(robot.change(*steps))
        robot.assert_found()
        robot.wait(lambda: len(beats) > 5, "heartbeats, though /clock stands")
        assert {(one.id, one.active) for one in beats} == {("amcl", True)}
        assert all(robot.change("deactivate"))
    assert all(robot.change("inactive_shutdown")) and node.stop() == 0 and "Traceback" not in node.log


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"map_file": "gone.yaml"}, "gone.yaml"), ({"odom_frame_id": "/map"}, "must differ")],
)
def test_a_bad_parameter_fails_the_configuration_and_is_named(probe, parameters, cause):
    node = probe.spawn("localization_node", autostart_node="true", **parameters)
    assert node.popen.wait(ros.HANG_GUARD) == 2 and cause in node.log


def test_the_last_pose_is_a_hint_after_a_restart_and_after_a_cleanup(probe, tmp_path):
    robot = Robot(probe, in_room=True).start()
    probe.send("initialpose", robot.hint(robot.truth @ CLICK))
    robot.assert_found()
    assert probe.watched.pop().stop(signal.SIGTERM) == 0
    (saved,) = (tmp_path / "pmc_registration").iterdir()
    assert floor.is_near(read_pose(saved)[0], robot.truth)

    probe.idle(0.5)  # for what it had still sent
    robot.forget()
    robot.wheels = np.eye(4)
    robot.start().assert_found()
    assert all(robot.change("deactivate", "cleanup"))
    assert probe.set("amcl", always_reset_initial_pose=True)[0].successful
    assert all(robot.change("configure", "activate"))
    robot.assert_silent("searching. Several places")


def test_a_file_that_holds_no_pose_is_left_alone(probe, tmp_path):
    (tmp_path / "notes").write_text("my notes")
    robot = Robot(probe).start(saved_pose_filepath=tmp_path / "notes")
    robot.assert_found()
    assert robot.node.stop() == 0 and "holds no pose" in robot.node.log
    assert (tmp_path / "notes").read_text() == "my notes"


def test_the_topics_and_services_are_those_of_the_manual(probe):
    page = (ros.ROOT / "docs/nav2.md").read_text(encoding="utf-8")
    listed = re.findall(r"^\| `([^`]+)` \| (\w+/\w+) \|", page, re.MULTILINE)
    expected = {(name.lstrip("/"), kind) for name, kind in listed}
    Robot(probe).start()
    probe.wait(lambda: ros.interfaces(probe, "amcl") >= expected, f"all of {expected}")
    assert {kind.split("/")[0] for _, kind in ros.interfaces(probe, "amcl") - expected} == {"lifecycle_msgs"}
