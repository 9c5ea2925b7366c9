"""The pose graph as a g2o file, which g2o, GTSAM and Ceres read."""

from collections.abc import Sequence

import numpy as np

from ..geometry.covariance import covariance_between, g2o_information
from ..geometry.poses import Array, invert, quaternion_from_rotation
from ..io.atomic import PathLike, write_text
from ..io.text.rows import row_of
from .chain import Chain
from .loop import Loop
from .pose_graph import Solution, edges_of


def write_g2o(
    path: PathLike, chain: Chain, solution: Solution, loops: Sequence[Loop], extrinsics: Array
) -> None:
    """Vertices at corrected poses, the steps' edges, then the loops'. `extrinsics` is T_base_sensor."""
    T_sensor_base, edges = invert(extrinsics), edges_of(chain, loops, solution.blends)
    measured = edges.measured
    rows = zip(edges.parents, edges.children, measured.pose, measured.ros_covariance(), strict=True)
    lines = [f"VERTEX_SE3:QUAT {k} {_pose(pose @ T_sensor_base)}" for k, pose in enumerate(solution.poses)]
    for parent, child, pose, covariance in rows:
        between = extrinsics @ pose @ T_sensor_base
        moved = covariance_between(extrinsics, pose, T_sensor_base, covariance)
        information = g2o_information(between, moved)[np.triu_indices(6)]
        lines.append(f"EDGE_SE3:QUAT {parent} {child} {_pose(between)} {row_of(information)}")
    write_text(path, "".join(line + "\n" for line in lines))


def _pose(pose: Array) -> str:
    return row_of([*pose[:3, 3], *quaternion_from_rotation(pose)])
