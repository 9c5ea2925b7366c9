"""localization.launch.py. A Python node cannot join Nav2's container, so each node is a process."""

import atexit
import os
import tempfile
from pathlib import Path
from typing import Any

import yaml
from ament_index_python.packages import get_package_share_directory
from launch.actions import OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile, ParameterValue

from launch import LaunchContext, LaunchDescription

from ...config.yaml_text import read_yaml
from ..launching import NAMESPACED_TF, PACKAGE, SWITCH, described, existing, is_on

IGNORED = "Is ignored, as the nodes are processes."
RESPAWN_DELAY = 2.0  # s


def localization_launch() -> LaunchDescription:
    config = Path(get_package_share_directory(PACKAGE), "config", "localization")
    arguments: dict[str, tuple[str, str, list[str] | None]] = {
        "namespace": ("", "The robot's namespace, which holds its tf and tf_static too.", None),
        "map": ("", "The map YAML for map_server. Not given, params_file decides.", None),
        "params_file": (f"{config}.yaml", "Nav2's parameter file.", None),
        "use_sim_time": ("false", "Follow /clock.", SWITCH),
        "autostart": ("true", "Configure and activate the nodes at once.", SWITCH),
        "use_respawn": ("false", "Start a node again if it ends.", SWITCH),
        "log_level": ("info", "The nodes' log level.", None),
        "use_composition": ("false", IGNORED, None),
        "use_intra_process_comms": ("false", IGNORED, None),
        "container_name": ("nav2_container", IGNORED, None),
        "map_file": (
            "",
            "A map to localise in, in place of map_server's. Without map, none is started.",
            None,
        ),
        "rviz": ("false", "Start RViz.", SWITCH),
    }
    return described(arguments, OpaqueFunction(function=_actions, args=[config]))


def _actions(context: LaunchContext, config: Path) -> list[Any]:
    given = dict(context.launch_configurations)
    grid, map_file, parameters = (existing(name, given[name]) for name in ("map", "map_file", "params_file"))
    files = [ParameterFile(_nested(parameters, given["namespace"].strip("/")), allow_substs=True)]
    clock = {"use_sim_time": is_on(given["use_sim_time"])}
    shared = {"namespace": given["namespace"], "remappings": NAMESPACED_TF, "output": "screen"}

    def node(package: str, executable: str, name: str, own: dict[str, Any], respawn: bool) -> Node:
        return Node(
            package=package,
            executable=executable,
            name=name,
            parameters=[*files, clock | own],
            arguments=["--ros-args", "--log-level", given["log_level"]],
            respawn=respawn,
            respawn_delay=RESPAWN_DELAY,
            **shared,
        )

    managed = {"amcl": (PACKAGE, "localization_node", _path("map_file", map_file))}
    if grid or not map_file:
        managed = {"map_server": ("nav2_map_server", "map_server", _path("yaml_filename", grid))} | managed
    respawn = is_on(given["use_respawn"])
    actions = [
        node(package, program, name, own, respawn) for name, (package, program, own) in managed.items()
    ]
    order = {"autostart": is_on(given["autostart"]), "node_names": list(managed)}
    actions.append(
        node("nav2_lifecycle_manager", "lifecycle_manager", "lifecycle_manager_localization", order, False)
    )
    if is_on(given["rviz"]):
        view = ["-d", f"{config}.rviz"]
        actions.append(
            Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **shared)
        )
    return actions


def _path(parameter: str, path: str) -> dict[str, Any]:
    return {parameter: ParameterValue(path, value_type=str)} if path else {}


def _nested(path: str, namespace: str) -> str:
    """A file in which the nodes' sections are under the namespace, as Nav2 has them."""
    if not namespace:
        return path
    text = read_yaml(path).replace("<robot_namespace>", f"/{namespace}")
    sections = yaml.safe_load(text) or {}
    nested = {
        name if name.startswith("/") or name == namespace else f"/{namespace}/{name}": own
        for name, own in sections.items()
    }
    with tempfile.NamedTemporaryFile("w", suffix=".yaml", encoding="utf-8", delete=False) as file:
        yaml.safe_dump(nested, file, sort_keys=False)
    atexit.register(os.remove, file.name)
    return file.name
