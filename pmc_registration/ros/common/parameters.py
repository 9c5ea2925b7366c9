"""Groups of settings as declared ROS parameters."""

import dataclasses
import difflib
import sys
from collections.abc import Callable, Collection
from typing import Any, cast

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ...config.fields import Group, SettingsGroup, Spec

LARGEST_INTEGER = 2**63 - 1


class Parameters:
    """Declares every setting of `groups`; `parameters[Group]` is then that group's present, valid value.

    Those named in `fixed` are read-only. `on_change` runs on the executor's thread after a live change.
    A bad value raises ValueError at the start, and is rejected with the reason later.
    `others` are names that the node takes too, and so no misspellings.
    """

    def __init__(
        self,
        node: Node,
        *groups: type[SettingsGroup],
        fixed: Collection[str] = (),
        on_change: Callable[[], None] = lambda: None,
        others: Collection[str] = (),
    ) -> None:
        self._on_change = on_change
        self._values = {
            group: group(
                **{name: declare(node, name, spec, name in fixed) for name, spec in group.specs().items()}
            )
            for group in groups
        }
        _warn_of_misspelling(node, [name for group in groups for name in group.specs()] + list(others))
        node.add_on_set_parameters_callback(self._set)

    def __getitem__(self, group: type[Group]) -> Group:
        return cast(Group, self._values[group])

    def _set(self, parameters: list[Parameter]) -> SetParametersResult:
        # Checks and takes the values in one go: Humble has no callback for after a change.
        values = dict(self._values)
        try:
            for group, value in self._values.items():
                specs = group.specs()
                own = [one for one in parameters if one.name in specs]
                changes = {one.name: _setting(one.name, specs[one.name], one.value) for one in own}
                values[group] = dataclasses.replace(value, **changes)
        except (TypeError, ValueError) as error:
            return SetParametersResult(successful=False, reason=str(error))
        if values != self._values:
            self._values = values
            self._on_change()
        return SetParametersResult(successful=True)


def declare(node: Node, name: str, spec: Spec, read_only: bool = False) -> Any:
    """Declares one parameter, and returns its checked value."""
    try:
        if node.has_parameter(name):  # a managed node is being configured again
            return _setting(name, spec, node.get_parameter(name).value)
        declared = node.declare_parameter(name, ros_default(spec), _describe(spec, read_only))
        return _setting(name, spec, declared.value)
    except (ParameterException, TypeError) as error:
        raise ValueError(str(error)) from error


def ros_default(spec: Spec) -> Any:
    return spec.kind() if spec.default is None else spec.default


def _setting(name: str, spec: Spec, value: Any) -> Any:
    if value is None:
        raise ValueError(f"{name} needs a value")
    return spec.check_written(name, value)


def _describe(spec: Spec, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=spec.help + (f" Unit: {spec.unit}." if spec.unit else ""),
        read_only=read_only,
        # People write time_budget:=1, which a parameter of fixed type would reject for being an integer.
        dynamic_typing=spec.kind is float,
    )
    if spec.choices:
        descriptor.additional_constraints = f"One of {', '.join(spec.choices)}."
    elif spec.optional:
        descriptor.additional_constraints = f"{spec.kind()!r} means unset."
    if spec.kind in (int, float):
        largest = LARGEST_INTEGER if spec.kind is int else sys.float_info.max
        low = spec.minimum if spec.minimum is not None else 0 if spec.positive else -largest
        limits = {
            "from_value": spec.kind(min(low, 0) if spec.optional else low),
            "to_value": spec.kind(largest if spec.maximum is None else spec.maximum),
        }
        if spec.kind is int:
            descriptor.integer_range = [IntegerRange(**limits)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(**limits)]
    return descriptor


def _warn_of_misspelling(node: Node, known: list[str]) -> None:
    """ROS ignores an unknown name in silence. Only near misses are named: a file may serve several nodes."""
    for name in getattr(node, "_parameter_overrides", ()):
        nearest = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
        if nearest and name not in known:
            node.get_logger().warning(f"unknown parameter {name!r} ignored; did you mean {nearest[0]!r}?")
