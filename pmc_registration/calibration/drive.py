"""With the odometry, what the source sees now meets what the target saw before, and will see after."""

from collections import deque
from itertools import accumulate

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import pose_from_twist, twist
from ..geometry.points import sample_of
from ..geometry.poses import Array, invert
from ..mapping.keyframes import KEYFRAMES_IN_SUBMAP, Keyframes
from ..odometry.scan import Scan
from ..odometry.sensors import Laser
from ..registration import PreparedCloud, prepare
from .pairs import MOST_POINTS

AHEAD = 6  # keyframes for which a source's scan waits
BEHIND = 2 * KEYFRAMES_IN_SUBMAP - AHEAD
PATH_ERROR = 0.0075, 0.005  # of the typical range, and radians (one σ), at the least
STEPS_APART = 2.0  # times the drift of one step, which is left between the two sensors' views of a place


class Drive:
    """The target's scans become keyframes, whose steps are corrected by scan matching."""

    def __init__(self) -> None:
        self._keyframes = Keyframes(LoopSettings())
        self._waiting: deque[tuple[int, PreparedCloud, Array]] = deque()
        self._drifts: deque[Array] = deque(maxlen=BEHIND)

    @property
    def typical_range(self) -> float:
        """0 before the first keyframe."""
        return self._keyframes.items[-1].typical_range if self._keyframes.items else 0.0

    @property
    def covariance(self) -> Array:
        """What the path's error adds to a result. It is much the same all along, so it stays."""
        drift = np.sqrt(np.mean(np.square(self._drifts or [np.zeros(6)]), axis=0))
        shift, tilt = STEPS_APART * np.linalg.norm(drift.reshape(2, 3), axis=1)
        least = diagonal_covariance(PATH_ERROR[0] * self.typical_range, PATH_ERROR[1])
        return least + diagonal_covariance(float(np.hypot(shift, tilt * self.typical_range / 2)), tilt)

    def add(
        self, source: PreparedCloud, target: Scan, shift: Array | None, budget: float | None
    ) -> tuple[PreparedCloud, PreparedCloud] | None:
        """An earlier source, and the target's scans around it, in the target's frame at its time."""
        keyframes = self._keyframes
        if not keyframes.add(target, budget):
            return None
        newest = len(keyframes.items) - 1
        self._waiting.append((newest, source, np.eye(4) if shift is None else shift))
        if newest > AHEAD + BEHIND:
            keyframes.items[newest - AHEAD - BEHIND - 1].let_go()
        if len(self._waiting) <= AHEAD:
            return None
        row, source, shift = self._waiting.popleft()
        rows = np.arange(max(row - BEHIND, 0), newest + 1)
        stretches = np.cumsum(~keyframes.chain["confirmed"][rows])
        rows = rows[stretches == stretches[row - rows[0]]]
        path = keyframes.chain["matched"][rows]
        if not isinstance(keyframes.items[row].sensor, Laser):
            path, drift = _path(path, keyframes.chain["odometry"][rows])
            self._drifts.append(drift)
        poses = invert(path[row - rows[0]] @ shift) @ path
        parts = [keyframes.items[k].placed(pose) for k, pose in zip(rows, poses, strict=True)]
        viewpoints = np.repeat(poses[:, :3, 3], [len(part) for part in parts], axis=0)
        both = sample_of(np.hstack([np.vstack(parts), viewpoints]), 2 * MOST_POINTS)
        return source, prepare(both[:, :3], viewpoint=both[:, 3:])


def _path(matched: Array, odometry: Array) -> tuple[Array, Array]:
    """The path, and the twist that was taken out of each step.

    Scan matching twists a path in a corridor, which would pass for a tilt of the source. So it gives each
    step's own tilt and rise, and the odometry gives their mean.
    """
    if len(matched) < 2:
        return matched, np.zeros(6)
    steps, given = (invert(poses[:-1]) @ poses[1:] for poses in (matched, odometry))
    excess, up = twist(invert(given) @ steps).mean(axis=0), odometry[0, 2, :3]
    drift = np.append(up * (up @ excess[:3]), excess[3:] - up * (up @ excess[3:]))
    return np.array(list(accumulate(steps @ pose_from_twist(-drift), np.matmul, initial=np.eye(4)))), drift
