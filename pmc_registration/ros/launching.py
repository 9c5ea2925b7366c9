"""What the launch files of the registration node share."""

import shlex
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch.actions import DeclareLaunchArgument, ExecuteProcess, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchContext, LaunchDescription

from ..config.fields import Spec
from ..config.node import NODE_GROUPS

PACKAGE = "pmc_registration"
SETTINGS = {name: spec for group in NODE_GROUPS for name, spec in group.specs().items()}
SWITCH = ["true", "false", "True", "False"]
# Seconds that a bag waits, so that the node is up for its first clouds.
BAG_DELAY = 3


def node_launch(**defaults: str | None) -> LaunchDescription:
    """The node, with RViz and a bag on request. `defaults` replace those below; None means required.

    Every parameter is an argument too, which outranks the parameter file where it is not empty.
    """
    config = Path(get_package_share_directory(PACKAGE)) / "config"
    arguments: dict[str, tuple[str, str, list[str] | None]] = {
        "source": ("source", "The topic of the clouds to register.", None),
        "target": ("target", "The topic of the clouds to register them to.", None),
        "params_file": (str(config / "registration.yaml"), "A YAML file of parameters.", None),
        "namespace": ("", "The node's namespace.", None),
        "rviz": ("false", "Start RViz.", SWITCH),
        "rviz_config": (str(config / "registration.rviz"), "RViz's configuration.", None),
        "fixed_frame": ("map", "RViz's fixed frame: the target's frame.", None),
        "bag": ("", "A bag to play, with its clock.", None),
        "rate": ("1.0", "How fast the bag plays.", None),
        "loop": ("false", "Play the bag over and over.", SWITCH),
        "player": ("ros2 bag play", "The command that plays the bag.", None),
        "use_sim_time": ("auto", "Follow /clock. auto: when a bag is given.", ["auto", *SWITCH]),
        **{
            name: ("", f"{spec.help} Not given, params_file decides.", None)
            for name, spec in SETTINGS.items()
        },
    }
    declarations = [
        DeclareLaunchArgument(
            name, default_value=defaults.get(name, default), description=text, choices=choices
        )
        for name, (default, text, choices) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_actions)])


def _actions(context: LaunchContext) -> list[Any]:
    given = {name: str(value) for name, value in context.launch_configurations.items()}
    for name in ("params_file", "bag"):
        if given[name] and not Path(given[name]).expanduser().exists():
            raise FileNotFoundError(f"{name}:={given[name]} does not exist")
    sim_time = bool(given["bag"]) if given["use_sim_time"] == "auto" else _is_on(given["use_sim_time"])
    clock = {"use_sim_time": sim_time} if sim_time or given["use_sim_time"] != "auto" else {}
    overrides = {name: _value(name, spec, given[name]) for name, spec in SETTINGS.items() if given[name]}
    files = [str(Path(given["params_file"]).expanduser())] if given["params_file"] else []
    shared = {
        "namespace": given["namespace"] or None,
        "remappings": [(name, given[name]) for name in ("source", "target")],
    }
    actions = [
        Node(
            package=PACKAGE,
            executable="registration_node",
            parameters=[*files, *filter(None, [overrides | clock])],
            output="screen",
            on_exit=Shutdown(),
            **shared,
        )
    ]
    if _is_on(given["rviz"]):
        view = ["-d", given["rviz_config"], "-f", given["fixed_frame"]]
        actions.append(
            Node(
                package="rviz2",
                executable="rviz2",
                arguments=view,
                parameters=[{"use_sim_time": sim_time}],
                **shared,
            )
        )
    if given["bag"]:
        # The bag comes first, because --clock would take it for its optional rate.
        play = [*shlex.split(given["player"]), str(Path(given["bag"]).expanduser()), "--clock"]
        play += ["--rate", given["rate"], "--delay", str(BAG_DELAY), *["--loop"] * _is_on(given["loop"])]
        actions.append(ExecuteProcess(cmd=play, output="screen"))
    return actions


def _is_on(text: str) -> bool:
    return text.lower() == "true"


def _value(name: str, spec: Spec, text: str) -> Any:
    """The text as the parameter's own type, where launch would guess one."""
    if spec.kind is str:
        return ParameterValue(text, value_type=str)
    try:
        return {"true": True, "false": False}[text.lower()] if spec.kind is bool else spec.kind(text)
    except (KeyError, ValueError):
        return spec.check(name, text)  # raises, and says what the setting takes
