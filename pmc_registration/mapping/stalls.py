"""Notices that the robot drives on while its odometry stands still, and follows it by the scans alone."""

import numpy as np

from ..clock import Clock
from ..geometry.poses import Array, extent, invert, transform_points
from ..odometry.scan import Scan
from ..registration import Aligner, register
from .keyframes import Keyframes, thinned
from .steps import CLEAN_FIT

STILL = 1e-3  # metres between two scans: rolling wheels report more
SAMPLE = 4000  # points that show whether the view has changed
DIVISIONS = 3  # of a unit vector's coordinates, which makes about 150 directions
CHANGED = 0.2  # of the directions. People who walk by change fewer


class Stalls:
    def __init__(self, keyframes: Keyframes) -> None:
        self._keyframes, self._count = keyframes, 0
        self._checked: Scan | None = None
        """The last scan whose pose is known."""
        self._missed, self._pace = np.eye(4), np.eye(4)

    def missed(self, scan: Scan, budget: float | None) -> Array:
        """What comes before the odometry's step from the last keyframe, to make it the true one."""
        items, chain, checked = self._keyframes.items, self._keyframes.chain, self._checked
        if len(items) != self._count:
            self._count, self._missed = len(items), np.eye(4)
        is_same_session = bool(items) and chain["session"][-1] == self._keyframes.session
        if checked and is_same_session and extent(invert(checked.pose) @ scan.pose)[0] < STILL:
            if _changed_share(checked, scan, items[-1].voxel) < CHANGED:
                return self._missed
            given = invert(chain["odometry"][-1]) @ scan.pose
            found = self._followed(scan, self._missed @ given, budget)
            self._pace, self._missed = invert(self._missed @ given) @ found, found @ invert(given)
        self._checked = scan
        return self._missed

    def _followed(self, scan: Scan, still: Array, budget: float | None) -> Array:
        """The pose in the last keyframe's frame that fits best. It is `still` unless another is better."""
        last, submap = self._keyframes.items[-1], self._keyframes.prepared(self._count - 1)
        points = thinned(scan.points, last.typical_range)
        if (aligner := Aligner.of(points, submap, last.voxel, Clock())) is None:
            return still
        found = [aligner.refined(still @ self._pace)]
        if aligner.contradicted(found[0].transform) > CLEAN_FIT:
            found += aligner.refined(still), register(points, submap, attempts=1, time_budget=budget)
        poses = [still, *(one.transform for one in found if one.accepted)]
        return poses[int(aligner.shares_on(poses).argmax())]


def _changed_share(before: Scan, after: Scan, voxel: float) -> float:
    """Of the directions in the odometry's axes, those whose mean range differs by half a voxel."""
    ranges = []
    for scan in before, after:
        rays = transform_points(scan.pose, scan.points[:: len(scan.points) // SAMPLE + 1]) - scan.pose[:3, 3]
        lengths, side = np.linalg.norm(rays, axis=1) + 1e-9, 2 * DIVISIONS + 1
        cells = (np.rint(DIVISIONS * rays / lengths[:, None]).astype(int) + DIVISIONS) @ [1, side, side**2]
        with np.errstate(invalid="ignore"):
            ranges.append(np.bincount(cells, lengths, side**3) / np.bincount(cells, minlength=side**3))
    changes = np.abs(ranges[0] - ranges[1])
    return int((changes > voxel / 2).sum()) / max(int((changes >= 0).sum()), 1)
