import os
import signal

import numpy as np
import pytest
from support import needs, ros
from support import ros_scene as scene

from pmc_registration.config.node import FIXED_AT_START, NODE_SETTINGS

services = needs.module("rcl_interfaces.srv")


def test_every_setting_is_declared_with_its_help_and_range(running):
    request = services.DescribeParameters.Request(names=list(NODE_SETTINGS))
    described = running.call(services.DescribeParameters, "pmc_registration/describe_parameters", request)
    for (name, spec), descriptor in zip(NODE_SETTINGS.items(), described.descriptors, strict=True):
        assert descriptor.description.startswith(spec.help)
        assert descriptor.read_only == (name in FIXED_AT_START)
        assert bool(descriptor.integer_range) == (spec.kind is int)
        assert bool(descriptor.floating_point_range) == (spec.kind is float)


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("time_budget", -1.0, "out of range"),
        ("time_budget", -1, "at least 0"),
        ("time_budget", float("nan"), "out of range"),
        ("time_budget", "soon", "must be a number"),
        ("time_budget", False, "must be a number"),
        ("time_budget", None, "needs a value"),
        ("min_confidence", 2, "at most 1"),
        ("threads", 1.5, "type"),
        ("pairing", "nearest", "must be one of auto"),
        ("map_file", "other.pcd", "read-only"),
    ],
)
def test_a_bad_value_is_rejected_with_the_reason(running, name, value, cause):
    (result,) = running.set(**{name: value})
    assert not result.successful and cause in result.reason


def test_a_change_takes_effect_on_the_next_pair(running):
    assert running.set(voxel_size=1)[0].successful
    scene.send_pair(running, running.stamp())
    running.status("registration", lambda status: ros.values(status).get("voxel_size") == "1")
    assert all(result.successful for result in running.set(voxel_size=0, time_budget=1e-6))
    scene.send_pair(running, running.stamp())
    running.status("registration", lambda status: ros.values(status)["verdict"] == "out_of_time")
    running.set(time_budget=0)
    scene.assert_near(scene.answer(running, running.stamp()))


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"time_budget": -1}, "time_budget must be at least 0"),
        ({"threads": "all"}, "threads"),
        ({"map_file": "/no/map.pcd"}, "/no/map.pcd"),
    ],
)
def test_a_bad_start_ends_with_one_line_and_status_2(probe, parameters, cause):
    node = probe.spawn(**parameters)
    assert node.popen.wait(ros.HANG_GUARD) == 2
    assert cause in node.log and "Traceback" not in node.log


def test_it_runs_without_the_interfaces_and_names_a_misspelt_parameter(probe, tmp_path):
    (tmp_path / "pmc_registration_interfaces.py").write_text("raise ImportError('not installed')")
    node = probe.start(
        env={"PYTHONPATH": f"{tmp_path}:{os.environ.get('PYTHONPATH', '')}"}, time_budget=60, voxelsize=1
    )
    scene.assert_near(scene.answer(probe, 1))
    assert node.log.count("pmc_registration_interfaces is not installed") == 1
    assert "did you mean 'voxel_size'" in node.log
    assert node.stop(signal.SIGINT) == 0 and "Traceback" not in node.log


WORST_ORDER = """
import gc, sys
from rclpy.signals import SignalHandlerGuardCondition
from pmc_registration.ros.registration_node import main
gc.disable()
status = main()
for left in gc.get_objects():
    if isinstance(left, SignalHandlerGuardCondition):
        left.__del__()
gc.collect()
sys.exit(status)
"""


def test_the_end_is_quiet_in_whatever_order_the_garbage_is_collected(probe):
    node = probe.start(program=["-c", WORST_ORDER])
    assert node.stop() == 0 and "Traceback" not in node.log


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM], ids=["SIGINT", "SIGTERM"])
def test_a_signal_in_the_middle_of_a_solve_exits_with_0(probe, how):
    node = probe.start(time_budget=0, voxel_size=0.01)
    noise = np.random.default_rng(0).uniform(0, 1, (2, 1_000_000, 3))
    scene.send_pair(probe, 1, *noise)
    probe.status("target", lambda status: ros.values(status)["received"] == "1")
    assert node.stop(how) == 0 and "Traceback" not in node.log
