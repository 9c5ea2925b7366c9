"""Points from a LaserScan, whether rclpy's or a bag's."""

import math
from functools import partial
from typing import Any

import numpy as np

from ..geometry.cloud import Cloud

WIDEST_SWEEP = 2.2 * math.pi  # radians: some drivers overlap a little


def laser_cloud(msg: Any) -> Cloud:
    """The returns, in z = 0. A broken message raises ValueError with the cause.

    REP-117 sends misses as NaN or an infinity, and older drivers as 0 or as the maximum. Limits that are not
    filled in limit nothing.
    """
    ranges = np.asarray(msg.ranges, np.float32)
    first, step = float(msg.angle_min), float(msg.angle_increment)
    if not (math.isfinite(first) and math.isfinite(step)) or (step == 0 and len(ranges) > 1):
        raise ValueError(f"angle_min {first:g} and angle_increment {step:g} give the rays no directions")
    if abs(step) * (len(ranges) - 1) > WIDEST_SWEEP:
        raise ValueError(
            f"{len(ranges)} rays at an angle_increment of {step:g} exceed a circle; it must be in radians"
        )
    least = np.float32(msg.range_min if msg.range_min > 0 else 0)
    most = np.float32(msg.range_max if msg.range_max > 0 else np.inf)
    if least >= most:
        raise ValueError(f"range_min {least:g} is not below range_max {most:g}")
    with np.errstate(invalid="ignore"):
        rays = np.flatnonzero((ranges > 0) & (ranges >= least) & (ranges < most))
    angles = first + step * rays
    points = np.column_stack([np.cos(angles), np.sin(angles), np.zeros(len(rays))]) * ranges[rays, None]
    has_intensity = len(getattr(msg, "intensities", ())) == len(ranges)
    intensity = partial(np.take, msg.intensities, rays) if has_intensity else None
    tick = float(getattr(msg, "time_increment", 0))
    return Cloud(
        points, times=tick * rays.astype(float) if 0 < abs(tick) < math.inf else None, intensity=intensity
    )
