"""A LiDAR moves while it scans. This puts each point where it would be seen from the pose at the stamp.

No message says whether a driver or a SLAM system has done that already. So scans are compared with earlier
ones both ways, and the way that fits better wins.
"""

from dataclasses import replace

import numpy as np

from ..clock import Clock
from ..geometry.motions import pose_from_twist, twist
from ..geometry.points import typical_range
from ..geometry.poses import Array, extent, invert
from ..registration import Aligner
from .scan import Scan

SWEEP = 0.002, 2.0  # seconds that a scan may take: just one of s, ms, µs and ns brings its span between them
LONGEST_STEP = 1.0  # seconds since the last scan, beyond which its motion says nothing of the present
SLICES = 256  # of a sweep, each moved as one
NEGLIGIBLE = 0.002  # of the typical range: a scan that is bent less is left as it is
TELLING = 0.01  # likewise, from which it shows whether it is bent
APART = 0.3  # typical ranges or radians between two scans, within which both are bent alike
# Logarithms of how many times as well scans fit when mended. Chance gives one pair up to the first, and none
# counts for more. From a sum of the second they are taken to be bent, and the third settles it.
CHANCE, BENT, DECISIVE = 0.15, 0.2, 0.6
LASER = 0.45  # is the sum that a 2D laser starts with, as its scans are next to never deskewed before


def seconds_after(stamp: float, times: Array) -> Array | None:
    """Each point's time less the stamp, from a driver's own unit and origin. None if they tell nothing."""
    if not len(times) or not np.isfinite(span := np.ptp(times)):
        return None
    unit = next((unit for unit in (1, 1e3, 1e6, 1e9) if SWEEP[0] <= span / unit < SWEEP[1]), None)
    if unit is None:
        return None
    seconds = times / unit
    for origin in (0.0, stamp):
        if np.abs(seconds - origin).max() <= 2 * span / unit:
            return seconds - origin
    return seconds - seconds.min()  # another clock; drivers mostly stamp the start


def straightened(points: Array, seconds: Array, velocity: Array) -> Array:
    """For a steady twist a second, in the sensor's own frame."""
    first, span = seconds.min(), np.ptp(seconds)
    poses = pose_from_twist(np.linspace(first, first + span, SLICES)[:, None] * velocity)
    own = poses[np.rint((seconds - first) * ((SLICES - 1) / span)).astype(np.intp), :3]
    return np.einsum("kij,kj->ki", own[:, :, :3], points) + own[:, :, 3]


class Deskewer:
    """For one sensor's scans in order. Until it knows that a LiDAR's are bent, it leaves them as they are."""

    def __init__(self) -> None:
        self._last: Scan | None = None
        self._earlier: tuple[Scan, Scan] | None = None
        self._votes = 0.0

    def add(self, scan: Scan) -> Scan:
        """The motion since the last scan is taken to go on."""
        last, self._last = self._last, scan
        if last is None and scan.times is not None and not scan.points[:, 2].any():
            self._votes = LASER
        times = scan.times if self._votes > -DECISIVE else None
        seconds = None if times is None else seconds_after(scan.stamp, times)
        if last is None or seconds is None or not 0 < scan.stamp - last.stamp < LONGEST_STEP:
            self._earlier = None
            return scan
        velocity = twist(invert(last.pose) @ scan.pose) / (scan.stamp - last.stamp)
        translation, rotation = np.linalg.norm(velocity.reshape(2, 3), axis=1) * np.ptp(seconds)
        radius = typical_range(scan.points[::16])
        if not radius or (bend := translation / radius + rotation) < NEGLIGIBLE:
            return scan
        is_voting = self._votes < DECISIVE and bend > TELLING
        if not is_voting and self._votes <= BENT:
            return scan
        deskewed = replace(scan, points=straightened(scan.points, seconds, velocity), times=None)
        if is_voting:
            self._vote((scan, deskewed), radius)
        return deskewed if self._votes > BENT else scan

    def _vote(self, both: tuple[Scan, Scan], radius: float) -> None:
        """`both` is a scan as given, and deskewed."""
        earlier = self._earlier = self._earlier or both
        step = invert(earlier[0].pose) @ both[0].pose
        if extent(step)[0] / radius + extent(step)[1] < APART:
            return
        self._earlier, fits, voxel = both, [], None
        for source, target in zip(both, earlier, strict=True):
            if (aligner := Aligner.of(source.points, target.points, voxel, Clock())) is None:
                return
            voxel, found = aligner.voxel_size, aligner.refined(step)
            fits.append(np.log((found.overlap + 1e-9) / (found.rmse + 1e-9)))
        self._votes += float(np.clip(fits[1] - fits[0], -CHANCE, CHANCE))
