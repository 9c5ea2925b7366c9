"""KITTI's .bin: float32 x, y, z and intensity, with no header. nuScenes' .pcd.bin has a fifth value."""

from pathlib import Path

import numpy as np

from ...geometry.cloud import Cloud
from ...geometry.poses import Array
from ...streams.records import check_count, cloud_of_columns
from .checks import fits_float32

SAMPLE_VALUES = 40_000  # enough to tell one layout from another
# Numbers of one column are more alike than those of different columns. Another record length must make them
# this many times closer, as a geometric mean, before the file is disbelieved.
CLOSER = 1.5


def read(path: Path) -> Cloud:
    size, width = path.stat().st_size, _width(path)
    if size % (4 * width):
        raise ValueError(
            f"it is truncated, or is not KITTI's layout: {size:,} bytes are no multiple of {4 * width} "
            f"({width} float32 a point)"
        )
    check_count(size // (4 * width))
    values = np.fromfile(path, "<f4")
    _check_layout(values, width)
    x, y, z, intensity = values.reshape(-1, width).T[:4]
    return cloud_of_columns([x, y, z], {"intensity": intensity})


def write(path: Path, points: Array) -> None:
    if not fits_float32(points):
        raise ValueError(f"{path.name}: float32 would blur points this far from the origin; save a .ply")
    np.pad(points.astype("<f4"), ((0, 0), (0, _width(path) - 3))).tofile(path)


def _width(path: Path) -> int:
    return 5 if path.name.lower().endswith(".pcd.bin") else 4


def _check_layout(values: np.ndarray, width: int) -> None:
    """Many datasets call their own layouts .bin, and any bytes can be read as floats."""
    advice = "it is not KITTI's float32 x, y, z, intensity; convert it to .npy"
    with np.errstate(all="ignore"):
        sample = values[:SAMPLE_VALUES].astype(np.float64)
        sizes = np.abs(sample.reshape(-1, width)[:, :3])
        if np.mean(np.isfinite(sizes) & (sizes > 1e9)) > 0.05:  # no coordinate in any unit is that large
            raise ValueError(f"its numbers are absurd, so {advice}")
        if len(sample) < 400:
            return
        gaps = {n: np.abs(sample[n:] - sample[:-n]) for n in range(3, 8) if len(values) % n == 0}
        spread = {step: np.log(gap[gap < np.inf] + 1e-6).sum() / len(gap) for step, gap in gaps.items()}
    best = min(spread, key=lambda step: spread[step])
    if spread[width] - spread[best] > np.log(CLOSER):
        raise ValueError(f"it seems to hold {best} values a point, so {advice}")
