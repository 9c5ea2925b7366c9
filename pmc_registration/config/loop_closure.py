"""The settings of `LoopCloser`, and those that its node adds."""

from dataclasses import dataclass

from .fields import SettingsGroup, setting
from .node import GravitySettings, ReceptionSettings, RelocalizationSettings


def _length(help: str) -> float | None:
    return setting(float, None, help, unit="m", positive=True, optional=True)


@dataclass(frozen=True)
class LoopSettings(SettingsGroup):
    """Unset lengths scale with the sensor's typical range, within which three quarters of its returns lie."""

    keyframe_distance: float | None = _length(
        "The motion that starts a new keyframe. Unset, an eighth of the typical range, up to 2 m."
    )
    keyframe_angle: float = setting(
        float, 30.0, "The rotation that starts a new keyframe.", unit="degrees", positive=True, maximum=180
    )
    submap_length: float | None = _length(
        "The stretch of path whose scans are merged into one submap. Unset, the typical range."
    )
    search_radius: float | None = _length(
        "How far apart the ends of a loop may lie. Unset, twice the typical range, up to 20 m."
    )
    min_loop_length: float | None = _length(
        "The least path between the ends of a loop. Unset, three times the typical range, up to 45 m."
    )
    translation_drift: float = setting(
        float,
        0.5,
        "The drift (one σ) that may remain after scan matching. A loop that needs far more is refused.",
        unit="%",
        positive=True,
    )
    rotation_drift: float = setting(
        float, 0.004, "The same for the orientation.", unit="degrees/m", positive=True
    )
    max_candidates: int = setting(
        int,
        3,
        "The most registrations in one keyframe's search. 0 only collects keyframes.",
        minimum=0,
        maximum=50,
    )
    min_support: int = setting(
        int,
        2,
        "How many nearby keyframes must have loops that agree before any is given out. "
        "One more is needed where no odometry joins the two ends.",
        minimum=1,
        maximum=10,
    )
    time_budget: float | None = setting(
        float,
        3.0,
        "The longest that one keyframe's registrations may take. Unset, there is no limit.",
        unit="s",
        minimum=0,
        optional=True,
    )
    keep_everything: bool = setting(
        bool, False, "Keep what has moved in the map, and the points of keyframes that newer ones cover."
    )
    grid_resolution: float = setting(
        float, 0.05, "The size of a grid's cells.", unit="m", minimum=0.01, maximum=2
    )
    robot_height: float | None = _length(
        "What is higher above the floor is no obstacle in a LiDAR's grid. "
        "Unset, 0.2 m above the sensor, and at least 1.3 m."
    )


@dataclass(frozen=True)
class ExtrinsicsSettings(SettingsGroup):
    mounting: str = setting(
        str,
        "",
        "The extrinsics, the sensor's pose on the base: 'x y z roll pitch yaw' in metres and radians, "
        "or 'x y z qx qy qz qw'. Empty, they come from TF.",
    )


@dataclass(frozen=True)
class DenseMapSettings(SettingsGroup):
    map_voxel: float | None = setting(
        float,
        None,
        "Read the run again, and write dense_map.pcd from all its scans, with intensity, at this spacing.",
        unit="m",
        minimum=0.01,
        maximum=10,
        optional=True,
    )


@dataclass(frozen=True)
class LoopNodeSettings(SettingsGroup):
    queue_size: int = setting(
        int, 30, "How many clouds may wait for odometry, and for the worker.", minimum=1, maximum=1000
    )
    map_frame: str = setting(
        str, "map", "The frame of the corrected path, the markers, the map and its grid."
    )
    publish_map_to_odom: bool = setting(
        bool, False, "Keep the correction on /tf as map -> odom. Leave it off beside a SLAM back end."
    )
    transform_tolerance: float = setting(**vars(RelocalizationSettings.specs()["transform_tolerance"]))
    load_keyframes: str = setting(str, "", "The keyframes.npz of an earlier run, to close loops against.")
    output_folder: str = setting(
        str,
        "",
        "Where ~/save and a shutdown write the results. The keyframes are also saved there as they come.",
    )


LOOP_NODE_GROUPS = (LoopSettings, ExtrinsicsSettings, GravitySettings, LoopNodeSettings, ReceptionSettings)
