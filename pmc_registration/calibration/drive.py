"""With the odometry, what the source sees now meets what the target saw before, and will see after."""

from collections import deque

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.points import sample_of
from ..geometry.poses import Array, invert
from ..mapping.keyframes import KEYFRAMES_IN_SUBMAP, Keyframes
from ..odometry.scan import Scan
from ..registration import PreparedCloud, prepare
from .pairs import MOST_POINTS

AHEAD = 6  # keyframes for which a source's scan waits
BEHIND = 2 * KEYFRAMES_IN_SUBMAP - AHEAD


class Drive:
    """The target's scans become keyframes, whose steps are corrected by scan matching."""

    def __init__(self) -> None:
        self._keyframes = Keyframes(LoopSettings())
        self._waiting: deque[tuple[int, PreparedCloud, Array]] = deque()

    @property
    def typical_range(self) -> float:
        """0 before the first keyframe."""
        return self._keyframes.items[-1].typical_range if self._keyframes.items else 0.0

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
        poses = invert(keyframes.chain["matched"][row] @ shift) @ keyframes.chain["matched"][rows]
        parts = [keyframes.items[k].placed(pose) for k, pose in zip(rows, poses, strict=True)]
        viewpoints = np.repeat(poses[:, :3, 3], [len(part) for part in parts], axis=0)
        both = sample_of(np.hstack([np.vstack(parts), viewpoints]), 2 * MOST_POINTS)
        return source, prepare(both[:, :3], viewpoint=both[:, 3:])
