"""MapClosures (Gupta et al., `map-closures` on PyPI), given the same scans and odometry as we are."""

import numpy as np

from pmc_registration.geometry.poses import invert
from scenarios.drives import Drive

# Metres: the range of its voxel map, as in its own pipeline, where that is the length of a local map too.
MAP_RANGE = 100.0


def close_loops(drive: Drive, map_length: float) -> tuple[list[int], int, int]:
    """The scans that right closures cover, and the numbers of closures and of false ones.

    It links whole local maps. To its advantage, a closure is judged at the two scans of those maps that lie
    nearest each other, and a right one counts for every scan of the later map.
    """
    from map_closures.config import MapClosuresConfig
    from map_closures.map_closures import MapClosures
    from map_closures.voxel_map import VoxelMap

    config = MapClosuresConfig()
    detector, local = MapClosures(config), VoxelMap(config.density_map_resolution, MAP_RANGE)
    maps: list[np.ndarray] = []
    covered, closures, false, start = [], 0, 0, 0
    for row, scan in enumerate(drive.scans):
        T_map_scan = invert(drive.odometry[start]) @ drive.odometry[row]
        local.integrate_frame(scan, T_map_scan)
        if np.linalg.norm(T_map_scan[:3, 3]) <= map_length and row + 1 < len(drive.scans):
            continue
        maps.append(np.arange(start, row + 1))
        for closure in detector.get_closures(len(maps) - 1, local.point_cloud()):
            if closure.number_of_inliers > config.inliers_threshold:
                right = _is_right(drive, maps[-1], maps[closure.source_id], np.asarray(closure.pose))
                covered += maps[-1].tolist() if right else []
                closures, false = closures + 1, false + (not right)
        local.remove_far_away_points(T_map_scan[:3, 3])
        kept = local.point_cloud()
        local.clear()
        local.integrate_frame(kept, invert(T_map_scan))
        start = row
    return covered, closures, false


def _is_right(drive: Drive, later: np.ndarray, earlier: np.ndarray, T_later_earlier: np.ndarray) -> bool:
    places, odometry = drive.truth[:, :3, 3], drive.odometry
    gaps = np.linalg.norm(places[later, None] - places[earlier], axis=2)
    i, j = np.unravel_index(gaps.argmin(), gaps.shape)
    source, target = later[i], earlier[j]
    T_target_earlier = invert(odometry[target]) @ odometry[earlier[0]]
    T_later_source = invert(odometry[later[0]]) @ odometry[source]
    return drive.is_right(source, target, T_target_earlier @ invert(T_later_earlier) @ T_later_source)
