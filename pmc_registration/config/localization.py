"""The settings of `Localizer`, beside those of `register`."""

from dataclasses import dataclass

from .fields import SettingsGroup, setting


@dataclass(frozen=True)
class MapSettings(SettingsGroup):
    map_cache: str = setting(
        str,
        "",
        "The folder in which the descriptions of map files are kept. "
        "Empty, it is pmc_registration in the user's cache folder.",
    )
