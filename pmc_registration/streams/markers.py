"""What to draw of a registration, as plain data for visualization_msgs markers, live or in a bag."""

from dataclasses import dataclass

import numpy as np

from ..geometry.poses import Array, transform_points
from ..registration import Registration

# The types of visualization_msgs/Marker.
LINE_LIST, SPHERE_LIST, TEXT_VIEW_FACING = 5, 7, 9

GREEN, RED = (0.1, 0.9, 0.3, 1.0), (1.0, 0.2, 0.2, 1.0)
ORANGE, BLUE, FAINT_RED = (1.0, 0.6, 0.1, 1.0), (0.2, 0.6, 1.0, 1.0), (1.0, 0.2, 0.2, 0.25)


@dataclass(frozen=True, eq=False)
class Shape:
    """One marker in the target's frame. A text stands at `position`; the others are made of `points`."""

    namespace: str
    type: int
    size: float
    color: tuple[float, float, float, float]
    points: Array
    position: tuple[float, float, float] = (0.0, 0.0, 0.0)
    text: str = ""


def shapes_of(result: Registration, show_rejected: bool = False) -> list[Shape]:
    """The shapes that replace all earlier ones. Of a refusal only the verdict is drawn.

    Source points lie where the pose puts them, so an inlier is a short line and a rejected match a long one.
    """
    unit = result.voxel_size or 0.25
    anchor = np.median(result.matches[:, 1], axis=0) if len(result.matches) else np.zeros(3)
    x, y, z = anchor.tolist()
    color, where = GREEN if result.accepted else RED, (x, y, z + 15 * unit)
    verdict = Shape("verdict", TEXT_VIEW_FACING, 4 * unit, color, np.empty((0, 3)), where, _verdict(result))
    if not result.accepted:
        return [verdict]
    lines = np.stack([transform_points(result.transform, result.matches[:, 0]), result.matches[:, 1]], axis=1)
    inliers = lines[result.inlier_indices]
    shapes = [
        Shape("inliers", LINE_LIST, 0.3 * unit, GREEN, inliers.reshape(-1, 3)),
        Shape("source_points", SPHERE_LIST, unit, ORANGE, inliers[:, 0]),
        Shape("target_points", SPHERE_LIST, unit, BLUE, inliers[:, 1]),
    ]
    if show_rejected:
        rejected = np.delete(lines, result.inlier_indices, axis=0)
        shapes.append(Shape("rejected", LINE_LIST, 0.05 * unit, FAINT_RED, rejected.reshape(-1, 3)))
    return [*(shape for shape in shapes if len(shape.points)), verdict]


def _verdict(result: Registration) -> str:
    if not result.accepted:
        return f"refused\n{result.reason.code}"
    return f"accepted\n{len(result.inlier_indices)} inliers\n{result.overlap:.0%} overlap"
