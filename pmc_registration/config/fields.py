"""How a setting is declared and checked."""

import dataclasses
import difflib
import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

Group = TypeVar("Group", bound="SettingsGroup")


@dataclasses.dataclass(frozen=True)
class Spec:
    """One setting. An `optional` one also takes None, which ROS parameters and flags spell as 0."""

    kind: type
    default: Any
    help: str
    unit: str = ""
    minimum: float | None = None
    maximum: float | None = None
    positive: bool = False
    choices: tuple[str, ...] = ()
    optional: bool = False

    def check(self, name: str, value: Any) -> Any:
        """The value as a plain `kind`, or a TypeError or ValueError that names the setting."""
        if value is None and self.optional:
            return None
        wanted = {float: numbers.Real, int: numbers.Integral}.get(self.kind, self.kind)
        if not isinstance(value, wanted) or (isinstance(value, bool) and self.kind is not bool):
            words = {float: "a number", int: "a whole number", bool: "true or false", str: "text"}
            raise TypeError(f"{name} must be {words[self.kind]}, not {value!r}")
        plain = self.kind(value)
        if self.kind is float and not math.isfinite(plain):
            raise ValueError(f"{name} must be finite, not {plain}")
        if self.positive and plain <= 0:
            raise ValueError(f"{name} must be above 0, not {plain}")
        if self.minimum is not None and plain < self.minimum:
            raise ValueError(f"{name} must be at least {self.minimum:g}, not {plain}")
        if self.maximum is not None and plain > self.maximum:
            raise ValueError(f"{name} must be at most {self.maximum:g}, not {plain}")
        if self.choices and plain not in self.choices:
            raise ValueError(f"{name} must be one of {', '.join(self.choices)}, not {plain!r}")
        return plain

    def check_written(self, name: str, value: Any) -> Any:
        """The same for a flag, a file or a ROS parameter, where 0 stands for unset."""
        is_unset = self.optional and type(value) in (self.kind, int) and not value
        return self.check(name, None if is_unset else value)


def setting(kind: type, default: Any, help: str, **limits: Any) -> Any:
    """Declares a field of a `SettingsGroup`; `limits` are the further fields of `Spec`."""
    return dataclasses.field(default=default, metadata={"spec": Spec(kind, default, help, **limits)})


def unknown_setting(name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name, with the nearest right one."""
    names = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"the settings are {', '.join(names)}"
    return f"unknown setting {name!r}; {hint}"


@dataclasses.dataclass(frozen=True)
class SettingsGroup:
    """Base of the frozen dataclasses that hold settings. An instance is always valid."""

    def __post_init__(self) -> None:
        for name, spec in self.specs().items():
            object.__setattr__(self, name, spec.check(name, getattr(self, name)))

    @classmethod
    def specs(cls) -> dict[str, Spec]:
        return {field.name: field.metadata["spec"] for field in dataclasses.fields(cls)}

    @classmethod
    def from_keywords(cls: type[Group], keywords: Mapping[str, Any]) -> Group:
        known = cls.specs()
        for name in keywords:
            if name not in known:
                raise TypeError(unknown_setting(name, known))
        return cls(**keywords)

    def keywords(self) -> dict[str, Any]:
        return dataclasses.asdict(self)
