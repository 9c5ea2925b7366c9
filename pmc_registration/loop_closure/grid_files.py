"""The grids of a map on disk."""

from pathlib import Path

import numpy as np

from ..geometry.poses import quaternion_from_rotation
from ..io import map_yaml
from ..io.text.rows import row_of
from ..mapping.drawing import Drawing


def write_grids(drawing: Drawing, path: Path) -> list[Path]:
    """The YAML of each floor, from the lowest up. The floor of the first keyframe has `path` itself."""
    floors, T_level_map, paths = drawing.floors, drawing.levelling.transform, []
    pose = row_of(np.append(T_level_map[:3, 3], quaternion_from_rotation(T_level_map)))
    for number, floor in enumerate(floors):
        is_first = floor is min(floors, key=lambda one: one.keyframes[0])
        paths.append(path if is_first else path.with_stem(f"{path.stem}_floor{number}"))
        remarks = [
            f"T_level_map, from the frame of the trajectory to this one (x y z qx qy qz qw): {pose}",
            f"The sensor's height in this frame: {floor.height:.2f} m",
        ]
        map_yaml.write_grid(paths[-1], floor.grid, remarks)
    return paths
