"""What each release offered and stored still works.

A folder here is what that commit wrote, and never changes.
The keyframes are of `roundabout()`, at its start and where it comes back.
"""

import ast
import dataclasses
import importlib
import json
from pathlib import Path

import numpy as np
import pytest
import yaml
from support import needs, surface
from support.loops import ELSEWHERE, assert_right, drive_through, roundabout

import pmc_registration as pmc
from pmc_registration.config.loop_closure import LOOP_NODE_GROUPS
from pmc_registration.config.node import NODE_GROUPS
from pmc_registration.config.yaml_file import read_settings
from pmc_registration.loop_closure.mapper import Mapper
from pmc_registration.loop_closure.results import write_results

PARAMETER_FILES = {"pmc_registration": "registration.yaml", "pmc_loop_closure": "loop_closure.yaml"}
GROUPS = {"pmc_registration": NODE_GROUPS, "pmc_loop_closure": LOOP_NODE_GROUPS}


@pytest.fixture(params=sorted(Path(__file__).parent.glob("*/surface.txt")), ids=lambda path: path.parent.name)
def release(request):
    return request.param.parent


def promised(release):
    return set((release / "surface.txt").read_text(encoding="utf-8").splitlines())


def stored_parameters(release, node):
    return yaml.safe_load((release / PARAMETER_FILES[node]).read_text(encoding="utf-8"))["/**"][
        "ros__parameters"
    ]


def test_every_name_argument_flag_message_and_reason_is_still_there(release):
    wanted = {line for line in promised(release) if not line.startswith(("topic", "parameter", "import"))}
    assert wanted and not wanted - {*surface.python(), *surface.commands(), *surface.files()}


def test_copies_of_the_examples_and_launch_files_find_what_they_import(release):
    imports = [line.split()[1:] for line in promised(release) if line.startswith("import")]
    assert imports
    for module, name in imports:
        if module.endswith(".launching"):  # needs `launch`, which no wheel has
            tree = ast.parse(Path(importlib.util.find_spec(module).origin).read_text(encoding="utf-8"))
            assert name in {getattr(node, "name", None) for node in tree.body}
        else:
            assert hasattr(needs.module(module), name)


@pytest.mark.parametrize("node", surface.NODES)
def test_the_node_has_every_topic_and_parameter(release, node, tmp_path):
    from support import ros

    wanted = {line for line in promised(release) if line.startswith((f"topic {node} ", f"parameter {node} "))}
    assert wanted
    with ros.Probe(tmp_path) as probe:
        offers = surface.start_node(probe, node, tmp_path)
        probe.wait(lambda: offers() >= wanted, f"all of {wanted - offers()}")


@pytest.mark.parametrize("node", surface.NODES)
def test_the_node_takes_every_value_of_the_stored_parameter_file(release, node, tmp_path):
    from support import ros  # noqa: I001 - first, as it keeps DDS on loopback
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    stored = stored_parameters(release, node)
    with ros.Probe(tmp_path) as probe:
        probe.ros_arguments += ["--params-file", release / PARAMETER_FILES[node]]
        probe.start(surface.NODES[node])
        answer = probe.call(
            GetParameters, f"{node}/get_parameters", GetParameters.Request(names=list(stored))
        )
    assert list(map(parameter_value_to_python, answer.values)) == list(stored.values())


@pytest.mark.parametrize("node", surface.NODES)
def test_the_commands_read_the_stored_parameter_file_whole(release, node):
    specs = {name: spec for group in GROUPS[node] for name, spec in group.specs().items()}
    read = read_settings(release / PARAMETER_FILES[node], specs)
    assert {name: 0 if value is None else value for name, value in read.items()} == stored_parameters(
        release, node
    )


def test_stored_keyframes_open_whole(release, tmp_path):
    write_results(Mapper.load(release / "keyframes.npz").snapshot(), tmp_path, np.eye(4))
    then, now = (json.loads((folder / "loops.json").read_text())["loops"] for folder in (release, tmp_path))
    assert then
    for old, new in zip(then, now, strict=True):
        assert all(np.allclose(new[key], value, rtol=0, atol=1e-9) for key, value in old.items())
    with np.load(release / "keyframes.npz") as old, np.load(tmp_path / "keyframes.npz") as new:
        assert all(np.array_equal(old[name], new[name]) for name in old.files if name.startswith("points"))
        for name in old["keyframes"].dtype.names:
            assert np.allclose(old["keyframes"][name], new["keyframes"][name], rtol=0, atol=1e-9), name
        if old["version"] > 1:
            assert np.allclose(old["step_covariances"], new["step_covariances"], rtol=1e-6, atol=1e-12)


def test_a_new_run_closes_loops_against_stored_keyframes(release):
    drive, closer = roundabout(), pmc.LoopCloser.load(release / "keyframes.npz", time_budget=None)
    later = dataclasses.replace(drive, odometry=ELSEWHERE @ drive.odometry)
    assert_right(drive, drive_through(later, closer, range(2, 12))[1])
    assert closer.in_map().all()
