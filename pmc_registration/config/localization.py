"""The settings of `Localizer`, beside those of `register`, and of the localisation node."""

from dataclasses import dataclass

from .fields import SettingsGroup, setting
from .registration import RegistrationSettings


@dataclass(frozen=True)
class MapSettings(SettingsGroup):
    map_cache: str = setting(
        str,
        "",
        "The folder in which the descriptions of map files are kept. "
        "Empty, it is pmc_registration in the user's cache folder.",
    )


@dataclass(frozen=True)
class AmclSettings(SettingsGroup):
    """Under the names that Nav2's AMCL has for them."""

    global_frame_id: str = setting(str, "map", "The map's frame.")
    odom_frame_id: str = setting(str, "odom", "The odometry's frame.")
    base_frame_id: str = setting(str, "base_footprint", "The robot's frame.")
    scan_topic: str = setting(str, "scan", "The topic of the scans.")
    map_topic: str = setting(str, "map", "The topic of the map.")
    map_file: str = setting(str, "", "A map YAML, a cloud file or a folder of tiles, in place of map_topic.")
    first_map_only: bool = setting(bool, False, "Ignore any map after the first.")
    tf_broadcast: bool = setting(bool, True, "Publish map -> odom.")
    transform_tolerance: float = setting(
        float, 1.0, "How far ahead of its scan map -> odom is stamped.", unit="s", minimum=0, maximum=60
    )
    laser_min_range: float = setting(float, -1.0, "If above 0, nearer returns are left out.", unit="m")
    laser_max_range: float = setting(float, -1.0, "If above 0, further returns are left out.", unit="m")
    set_initial_pose: bool = setting(bool, False, "Start with initial_pose.x, .y, .z and .yaw as a hint.")
    always_reset_initial_pose: bool = setting(
        bool, False, "After a restart or a cleanup, do not take the last pose as a hint."
    )
    initialize_at_saved_pose: bool = setting(
        bool, True, "Start with the saved pose as a hint, unless set_initial_pose is on."
    )
    saved_pose_filepath: str = setting(
        str, "", "Where the pose is saved. Empty, it is a file in pmc_registration under ROS_HOME."
    )
    save_pose_rate: float = setting(
        float, 0.5, "How often the pose is saved. Unless above 0, never.", unit="Hz"
    )
    autostart_node: bool = setting(bool, False, "Become active without a lifecycle manager.")
    bond_heartbeat_period: float = setting(
        float, 0.1, "The time between heartbeats for the lifecycle manager. Unless above 0, none.", unit="s"
    )


# These hold from the next scan on, and the others from the next time that the node is configured.
LIVE = (
    *RegistrationSettings.specs(),
    "first_map_only",
    "tf_broadcast",
    "transform_tolerance",
    "laser_min_range",
    "laser_max_range",
)
