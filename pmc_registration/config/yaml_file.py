"""Settings from a YAML file: plain `name: value` lines, or a ROS 2 parameter file."""

import difflib
import os
from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from .encoding import UNDECODED
from .fields import Spec, unknown_setting
from .yaml_text import read_yaml

ROS_KEY = "ros__parameters"
# How alike a name in a ROS file must be to a setting's to count as its misspelling, from 0 to 1.
# Less alike names are the node's own (topics, frames), which a command has no use for.
MISSPELT = 0.85
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_settings(path: str | os.PathLike[str], specs: Mapping[str, Spec]) -> dict[str, Any]:
    """The checked values that the file sets. Anything wrong in it is a ValueError that names the line."""
    try:
        return _settings(_compose(read_yaml(path)), specs)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _compose(text: str) -> yaml.Node | None:
    """Nodes rather than values: they know their lines, and YAML 1.1 would read 1e-3 as text and 010 as 8."""
    try:
        return yaml.compose(text, Loader=yaml.SafeLoader)
    except yaml.YAMLError as error:
        raise ValueError(f"not valid YAML: {str(error)[:300]}") from None


def _settings(root: yaml.Node | None, specs: Mapping[str, Spec]) -> dict[str, Any]:
    if root is None:
        return {}
    sections = list(_ros_sections(root, ""))
    settings: dict[str, Any] = {}
    # With several nodes in one file, only ours and the wildcards speak of our settings.
    ours = [section for node, section in sections if "pmc" in node or "*" in node or len(sections) == 1]
    if sections and not ours:
        raise ValueError("it holds the parameters of several nodes, and none is /** or has pmc in its name")
    for section in ours or [root]:
        if not isinstance(section, yaml.MappingNode):
            raise ValueError(f"line {section.start_mark.line + 1}: expected lines of the form `name: value`")
        seen = set()
        for key, node in section.value:
            try:
                written = _text(key, "a name")
                name = written.strip().lower().replace("-", "_").replace(" ", "_")
                if name in specs:
                    if name in seen:
                        raise ValueError(f"{name} is set twice")
                    seen.add(name)
                    settings[name] = _value(name, specs[name], _text(node, name).strip())
                elif not sections or difflib.get_close_matches(name, specs, cutoff=MISSPELT):
                    raise ValueError(unknown_setting(written, [*specs, *([] if sections else [ROS_KEY])]))
            except (ValueError, TypeError) as error:
                raise ValueError(f"line {key.start_mark.line + 1}: {error}") from None
    return settings


def _ros_sections(node: yaml.Node, name: str) -> Iterator[tuple[str, yaml.Node]]:
    """Each node's full name and its parameters."""
    if isinstance(node, yaml.MappingNode):
        for key, child in node.value:
            word = key.value if isinstance(key, yaml.ScalarNode) else ""
            if word == ROS_KEY:
                yield name, child
            elif difflib.get_close_matches(word.lower(), [ROS_KEY], cutoff=MISSPELT):
                raise ValueError(f"line {key.start_mark.line + 1}: {unknown_setting(word, [ROS_KEY])}")
            else:
                yield from _ros_sections(child, f"{name}/{word}")


def _text(node: yaml.Node, what: str) -> str:
    if not isinstance(node, yaml.ScalarNode):
        raise ValueError(f"{what} must be a single value, not a list or a section")
    if UNDECODED in node.value:
        raise ValueError(f"{what} has letters in an unknown code page; save the file as UTF-8")
    return node.value


def _value(name: str, spec: Spec, text: str) -> Any:
    value: Any = text.lower() if text.lower() in spec.choices else text
    if spec.kind is not str and text.lower() in ("", "~", "null", "none"):
        value = None
    elif spec.kind is bool:
        value = _TRUTHS.get(text.lower(), text)
    elif spec.kind is not str:
        try:
            value = float(text.replace("−", "-"))
        except ValueError:
            hint = "; write a decimal point, and no thousands separator" if "," in text else ""
            raise ValueError(f"{name} must be a number, not {text!r}{hint}") from None
        if spec.kind is int and value.is_integer():
            value = int(value)
    return spec.check_written(name, value)
