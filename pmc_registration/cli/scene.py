"""What the report and the viewer draw: two thinned clouds and their matches, around the origin."""

from dataclasses import dataclass

import numpy as np

from ..geometry.poses import Array, transform_points
from ..registration import Registration, voxel_downsample

SOURCE_COLOR, TARGET_COLOR = (0.93, 0.55, 0.09), (0.13, 0.45, 0.80)
FLAT = 0.3  # a cloud lower than this share of its width is a street, and its partner is drawn above it


@dataclass(frozen=True)
class Scene:
    """Graphics cards work in float32, so the target's middle is moved to the origin."""

    target: Array
    aligned: Array
    """The source where the pose puts it."""
    apart: Array
    """The source as it came, moved clear of the target so that the matches show as lines."""
    matches: Array
    """(M, 2, 3), from `apart` to `target`."""


def compose(result: Registration, source: Array, target: Array, most_points: int) -> Scene:
    source, target = (_thinned(cloud, result.voxel_size, most_points) for cloud in (source, target))
    (source_middle, source_size), (middle, size) = _bulk(source), _bulk(target)
    both = (size + source_size) / 2
    clear = [0, 0, both[2] + 0.5 * both.max()] if both[2] < FLAT * both.max() else [1.25 * both[0], 0, 0]
    if result.planar:
        clear = [0, 1.25 * both[1], 0] if both[1] < both[0] else [1.25 * both[0], 0, 0]
    offset = clear - source_middle
    return Scene(
        target=target - middle,
        aligned=transform_points(result.transform, source) - middle,
        apart=source + offset,
        matches=result.matches + np.array([offset, -middle]),
    )


def _thinned(cloud: Array, voxel_size: float, most_points: int) -> Array:
    """Evenly in space first, or a scan would show little but the ground around its sensor."""
    cloud = cloud[cloud.any(axis=1)]
    if len(cloud) > most_points and voxel_size > 0:
        cloud = voxel_downsample(cloud, voxel_size / 3)
    if len(cloud) > most_points:
        cloud = cloud[np.random.default_rng(0).choice(len(cloud), most_points, replace=False)]
    return cloud


def _bulk(cloud: Array) -> tuple[Array, Array]:
    """The middle and the size of a cloud, less its stray points."""
    low, high = np.percentile(cloud, [2, 98], axis=0) if len(cloud) else np.zeros((2, 3))
    return (low + high) / 2, high - low
