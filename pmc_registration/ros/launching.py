"""What the launch files share."""

import os
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, GroupAction, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

from ..config.fields import SettingsGroup, Spec
from ..config.node import NODE_GROUPS

PACKAGE = "pmc_registration"
SWITCH = ["true", "false", "True", "False"]
# Seconds that an ending node gets to write its map, before it is killed.
TIME_TO_SAVE = 300
# Seconds that a bag waits, so that the node is up for its first clouds.
BAG_DELAY = 3
NAMESPACED_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]


@dataclass(frozen=True)
class NodeSpec:
    name: str
    executable: str
    topics: Mapping[str, str]
    """Each input, with its help."""
    groups: tuple[type[SettingsGroup], ...]
    config: str
    """The name of its .yaml and its .rviz in config/."""

    @property
    def settings(self) -> dict[str, Spec]:
        return {name: spec for group in self.groups for name, spec in group.specs().items()}


REGISTRATION = NodeSpec(
    "pmc_registration",
    "registration_node",
    {"source": "The topic of the clouds to register.", "target": "The topic to register them to."},
    NODE_GROUPS,
    "registration",
)


def node_launch(node: NodeSpec = REGISTRATION, **defaults: str | None) -> LaunchDescription:
    """The node, with RViz and a bag on request. `defaults` replace those below; None means required.

    Every parameter is an argument too, which outranks the parameter file where it is not empty.
    """
    config = Path(get_package_share_directory(PACKAGE), "config", node.config)
    settings = node.settings.items()
    arguments: dict[str, tuple[str, str, list[str] | None]] = {
        **{name: (name, text, None) for name, text in node.topics.items()},
        "params_file": (f"{config}.yaml", "A YAML file of parameters.", None),
        "namespace": ("", "The node's namespace.", None),
        "namespaced_tf": (
            "auto",
            "Whether tf is in the namespace, as under Nav2. auto: the node takes it from there if it is "
            "there, and RViz does so for relocalisation.",
            ["auto", *SWITCH],
        ),
        "rviz": ("false", "Start RViz.", SWITCH),
        "rviz_config": (f"{config}.rviz", "RViz's configuration.", None),
        "fixed_frame": ("map", "RViz's fixed frame.", None),
        "bag": ("", "A bag to play, with its clock.", None),
        "rate": ("1.0", "How fast the bag plays.", None),
        "loop": ("false", "Play the bag over and over.", SWITCH),
        "player": ("ros2 bag play", "The command that plays the bag.", None),
        "use_sim_time": ("auto", "Follow /clock. auto: when a bag is given.", ["auto", *SWITCH]),
        **{name: ("", f"{one.help} Not given, params_file decides.", None) for name, one in settings},
    }
    usual = {name: (defaults.get(name, value), *rest) for name, (value, *rest) in arguments.items()}
    return described(usual, OpaqueFunction(function=_actions, args=[node]))


def described(arguments: Mapping[str, tuple[Any, ...]], action: OpaqueFunction) -> LaunchDescription:
    """Each argument has its default, help and choices.

    An include has no scope of its own, so without the group our defaults would reach files included later.
    """
    declarations = [
        DeclareLaunchArgument(name, default_value=usual, description=text, choices=some)
        for name, (usual, text, some) in arguments.items()
    ]
    return LaunchDescription([GroupAction([*declarations, action])])


def _actions(context: LaunchContext, node: NodeSpec) -> list[Any]:
    given = dict(context.launch_configurations)
    for name in ("params_file", "bag"):
        given[name] = existing(name, given[name])
    clock = {"use_sim_time": given["use_sim_time"] == "auto" or is_on(given["use_sim_time"])}
    if given["use_sim_time"] == "auto" and not given["bag"]:
        clock = {}
    overrides = {name: _value(name, spec, given[name]) for name, spec in node.settings.items() if given[name]}
    topics, is_namespaced = [(name, given[name]) for name in node.topics], is_on(given["namespaced_tf"])
    shared = {"namespace": given["namespace"], "remappings": topics + NAMESPACED_TF * is_namespaced}
    actions = [
        Node(
            package=PACKAGE,
            executable=node.executable,
            name=node.name,  # or the overrides go under /**, and lose to a file that names the node
            parameters=[one for one in (given["params_file"], overrides | clock) if one],
            output="screen",
            on_exit=Shutdown(),
            sigkill_timeout=str(TIME_TO_SAVE),
            **shared,
        )
    ]
    if is_on(given["rviz"]):
        view = ["-d", given["rviz_config"], "-f", given["fixed_frame"]]
        if given["namespaced_tf"] == "auto" and given.get("relocalize", "") not in ("", "never"):
            shared["remappings"] = topics + NAMESPACED_TF
        rviz = Node(package="rviz2", executable="rviz2", arguments=view, parameters=[clock], **shared)
        actions.append(rviz)
    if given["bag"]:
        # The bag comes first, because --clock would take it for its optional rate.
        play = [*shlex.split(given["player"]), given["bag"], "--clock"]
        play += ["--rate", given["rate"], "--delay", str(BAG_DELAY), *["--loop"] * is_on(given["loop"])]
        actions.append(ExecuteProcess(cmd=play, output="screen"))
    return actions


def existing(argument: str, path: str) -> str:
    """Unless it is empty."""
    if (path := os.path.expanduser(path)) and not Path(path).exists():
        raise FileNotFoundError(f"{argument}:={path} does not exist")
    return path


def is_on(text: str) -> bool:
    return text.lower() == "true"


def _value(name: str, spec: Spec, text: str) -> Any:
    """The text as the parameter's own type, where launch would guess one."""
    if spec.kind is str:
        return ParameterValue(text, value_type=str)
    try:
        return {"true": True, "false": False}[text.lower()] if spec.kind is bool else spec.kind(text)
    except (KeyError, ValueError):
        return spec.check(name, text)  # raises, and says what the setting takes
