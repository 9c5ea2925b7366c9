"""Faults of the input that no search can mend, and whose plain refusal would point the wrong way."""

import numpy as np

from ..geometry.points import sample_of
from .cloud.pyramid import Pyramid
from .cloud.scale import common_voxel_size

MIXED = "One cloud is a 2D laser's or a grid, and the other is not. Give both in the same form."
OTHER_UNIT = 50.0  # times one cloud's scale; a scan and its map are seldom as far apart
FAR_TOO_FINE = 0.2  # of the finest voxel size that the points allow
NEEDLE = 100.0  # a cloud in degrees and metres seems this many times as high as wide, and more


def diagnosis(source: Pyramid, target: Pyramid, voxel_size: float | None) -> str:
    """A sentence or two, or nothing. It is for a pair that was refused."""
    for cloud, name in ((source, "source"), (target, "target")):
        if cloud.unit == "degrees" or _seems_in_degrees(cloud):
            return f"The {name}'s x and y are longitude and latitude, in degrees. Project it to metres."
    if source.unit and target.unit and source.unit != target.unit:
        return f"The source is in {source.unit} and the target in {target.unit}. Give both in one unit."
    if source.is_lifted or target.is_lifted:
        return MIXED
    if source.scale is None or target.scale is None:
        return ""
    ratio = source.scale.natural / target.scale.natural
    if max(ratio, 1 / ratio) > OTHER_UNIT:
        larger = "source" if ratio > 1 else "target"
        return (
            f"The {larger}'s scale is {max(ratio, 1 / ratio):.0f} times the other's. "
            "Check that both are in one unit, and not in millimetres and metres."
        )
    if voxel_size and voxel_size < FAR_TOO_FINE * max(source.scale.finest, target.scale.finest):
        usual = common_voxel_size(source.scale, target.scale)
        return (
            f"A voxel_size of {voxel_size:g} is far below the spacing of the points. "
            f"Unset it, or try {usual:.2g}."
        )
    if source.unit != target.unit and {source.unit, target.unit} - {"", "metres"}:
        return f"One cloud is in {source.unit or target.unit}, and the other names no unit. Check it."
    return ""


def _seems_in_degrees(cloud: Pyramid) -> bool:
    points, (x, y, _) = cloud.cleaned.points, np.abs(cloud.cleaned.centre)
    if not len(points) or max(x, y) > 360 or min(x, y) > 90 or max(x, y) < 1:
        return False
    width, depth, height = np.ptp(sample_of(points, 500), axis=0)
    return bool(0 < NEEDLE * max(width, depth) < height)
