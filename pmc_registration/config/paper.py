"""The settings of `pmc_registration.paper` and of `pmc-registration clique`."""

from dataclasses import dataclass

from .fields import SettingsGroup, setting

ALGORITHMS = ("pmc", "bnb", "mcq", "pmc-paper", "mip-mc", "mip-mvc", "ransac")
FRONT_ENDS = ("iss-pfh", "all-pairings")


@dataclass(frozen=True)
class MethodSettings(SettingsGroup):
    """How the consistent matches are picked."""

    algorithm: str = setting(
        str, "pmc", "The tuned solver, or one of the paper's methods as printed.", choices=ALGORITHMS
    )
    time_budget: float | None = setting(
        float,
        None,
        "When to stop with the best answer so far. As a flag, 0 means no limit.",
        unit="s",
        minimum=0,
        optional=True,
    )
    step_budget: int | None = setting(
        int, None, "The same in search steps, or RANSAC's samples. It repeats.", minimum=0, optional=True
    )
    threads: int = setting(int, 1, "Threads for the graph and the tuned solver.", minimum=1, maximum=256)
    seed: int = setting(int, 0, "The seed of RANSAC's samples.", minimum=0, maximum=2**32 - 1)


@dataclass(frozen=True)
class PresetSettings(MethodSettings):
    """Also how two clouds give matches."""

    front_end: str = setting(
        str,
        "iss-pfh",
        "For two clouds: keypoints matched by descriptor, or every point with every other (small sets).",
        choices=FRONT_ENDS,
    )
    matches: int = setting(int, 3000, "How many of the best matches iss-pfh keeps: the paper's N.", minimum=1)
