import json

import numpy as np
import pytest
from support import needs
from support.command import assert_bad_input, call, scans, start

from pmc_registration import simulation
from pmc_registration.geometry.poses import pose_error
from pmc_registration.io import write_cloud
from pmc_registration.ros import demo as node


@pytest.fixture
def without_ros(tmp_path, monkeypatch):
    needs.module("open3d")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(node, "NEEDED", ("a_package_that_is_not_installed",))


def test_the_right_pose_arrives_through_the_real_node(tmp_path):
    needs.module("rclpy")
    with start("demo", "--json", "--time-budget", 120, "--report", tmp_path / "a.html") as process:
        output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    outcome = json.loads(output)
    angle, distance = pose_error(np.array(outcome["transform"]), scans()[2])
    assert outcome["through_node"] and angle < 1 and distance < 0.3


def test_without_ros_it_registers_directly_and_says_so(without_ros, capfd, tmp_path):
    done = call(capfd, "demo", "--time-budget", 0)
    assert done.returncode == 0 and "registered directly" in done.stderr
    assert "\ntruth " in done.stdout and "\nRight: " in done.stdout and "/tf" not in done.stdout
    assert "off the truth by" in (tmp_path / "demo-report.html").read_text(encoding="utf-8")


def test_a_pose_far_from_the_truth_fails_the_demo(without_ros, capfd, monkeypatch):
    monkeypatch.setattr(simulation, "street_pair", lambda *_, **__: (*scans()[:2], np.eye(4)))
    done = call(capfd, "demo", "--time-budget", 0)
    assert done.returncode == 1 and "\nWrong: " in done.stdout


def test_the_users_own_files_can_be_refused(without_ros, capfd):
    write_cloud("tiny.pcd", np.eye(3))
    done = call(capfd, "demo", "tiny.pcd", "tiny.pcd")
    assert done.returncode == 1 and "too_few_points" in done.stdout
    assert_bad_input(call(capfd, "demo", "tiny.pcd"), "both SOURCE and TARGET")
