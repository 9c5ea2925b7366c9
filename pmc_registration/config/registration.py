"""The settings of `register`."""

from dataclasses import dataclass

from .fields import SettingsGroup, setting


@dataclass(frozen=True)
class RegistrationSettings(SettingsGroup):
    voxel_size: float | None = setting(
        float,
        None,
        "The scale from which every other length derives. Unset, it comes from the clouds.",
        unit="m",
        positive=True,
        optional=True,
    )
    time_budget: float | None = setting(
        float,
        5.0,
        "The longest that one whole registration may take. Unset, there is no limit.",
        unit="s",
        minimum=0,
        optional=True,
    )
    step_budget: int | None = setting(
        int,
        500,
        "The most steps in one clique search. Unlike the clock, it cuts at the same place on every run.",
        unit="steps",
        positive=True,
        optional=True,
    )
    threads: int | None = setting(
        int,
        None,
        "Threads for one registration. Unset, one a core, up to four.",
        minimum=1,
        maximum=256,
        optional=True,
    )
    min_confidence: float = setting(
        float,
        0.5,
        "The confidence that a pose needs to be accepted. Lower finds more poses and risks false ones.",
        minimum=0,
        maximum=1,
    )
    attempts: int = setting(
        int,
        4,
        "How many times a hard pair is tried, with more matches or another scale, before it is refused.",
        minimum=1,
        maximum=4,
    )
