"""The settings of the registration node. Offline bags share those of pairing."""

from dataclasses import dataclass

from .fields import SettingsGroup, setting
from .localization import AmclSettings, MapSettings
from .registration import RegistrationSettings


@dataclass(frozen=True)
class PairingSettings(SettingsGroup):
    pairing: str = setting(
        str,
        "auto",
        "Which target a source is registered to. stamp: the nearest in time. latest: the last one received. "
        "auto: stamp for a live sensor, latest for a map or keyframe. trigger: the last two, on request.",
        choices=("auto", "stamp", "latest", "trigger"),
    )
    stamp_tolerance: float = setting(
        float, 0.05, "How far apart two stamps may lie and still make a pair.", unit="s", minimum=0
    )
    queue_size: int = setting(
        int, 30, "How many clouds of each input may wait for a partner.", minimum=1, maximum=200
    )


@dataclass(frozen=True)
class InputSettings(SettingsGroup):
    max_points: int = setting(
        int, 100_000_000, "A cloud with more points is refused before it is read.", unit="points", minimum=1
    )
    map_file: str = setting(
        str, "", "A cloud file, a folder of tiles or a map YAML, as the target, in place of the topic."
    )
    map_frame: str = setting(str, "map", "The frame of map_file.")


@dataclass(frozen=True)
class OutputSettings(SettingsGroup):
    publish_tf: bool = setting(bool, True, "Publish each accepted result on /tf.")
    invert_tf: bool = setting(
        bool, False, "Make the source's frame the parent on /tf, and the registered target its child."
    )
    child_frame: str = setting(
        str, "", "The child on /tf. Empty, the source's frame (inverted: the target's) plus _registered."
    )
    base_frame: str = setting(
        str,
        "",
        "The frame whose pose goes out on ~/pose and initialpose. "
        "Empty, it is the source's frame for ~/pose, and base_link for initialpose.",
    )
    show_rejected: bool = setting(bool, False, "Also draw the matches that the pose rejects.")


@dataclass(frozen=True)
class RelocalizationSettings(SettingsGroup):
    relocalize: str = setting(
        str,
        "never",
        "When the base's pose goes out on initialpose. once: at the start and on request, and the node rests "
        "in between. on_request: only on request. track: as once, but every scan is registered.",
        choices=("never", "once", "on_request", "track"),
    )
    publish_map_to_odom: bool = setting(
        bool, False, "Keep the last fix on /tf as map -> odom. Leave it off beside another localiser."
    )
    odom_frame: str = setting(str, "odom", "The odometry's frame on TF, and the child of map -> odom.")
    transform_tolerance: float = setting(
        float,
        0.2,
        "How far ahead map -> odom is stamped, so that it can be looked up for the present.",
        unit="s",
        minimum=0,
        maximum=60,
    )


@dataclass(frozen=True)
class CalibrationSettings(SettingsGroup):
    calibrate: bool = setting(bool, False, "Calibrate the extrinsics between the two inputs.")
    further_sources: str = setting(
        str, "", "The topics of more sensors to calibrate against the target, with commas between them."
    )


@dataclass(frozen=True)
class GravitySettings(SettingsGroup):
    gravity_frame: str = setting(
        str, "", "A frame on TF whose z is up, such as odom, which tells each cloud's way down."
    )
    imu_topic: str = setting(str, "", "An Imu topic that tells the way down instead. TF gives its pose.")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.gravity_frame.strip("/ ") and self.imu_topic:
            raise ValueError("gravity_frame and imu_topic each name the way down; set one of them")


@dataclass(frozen=True)
class ReceptionSettings(SettingsGroup):
    realtime_reception: bool = setting(
        bool,
        True,
        "Where the system permits, Fast DDS reads shared memory at the lowest real-time priority, "
        "or else with a short time slice, so that large clouds are not lost.",
    )


NODE_GROUPS = (
    RegistrationSettings,
    PairingSettings,
    InputSettings,
    OutputSettings,
    RelocalizationSettings,
    MapSettings,
    CalibrationSettings,
    GravitySettings,
    ReceptionSettings,
)
LOCALIZATION_NODE_GROUPS = (AmclSettings, RegistrationSettings, MapSettings, ReceptionSettings)
NODE_SETTINGS = {name: spec for group in NODE_GROUPS for name, spec in group.specs().items()}
# These decide which topics and threads exist, so they hold from the start.
FIXED_AT_START = (
    "map_file",
    "map_frame",
    "relocalize",
    "publish_map_to_odom",
    "odom_frame",
    "map_cache",
    "calibrate",
    "further_sources",
    "gravity_frame",
    "imu_topic",
    "realtime_reception",
)
