"""A run as it stands, to be written out while further scans arrive."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.motions import pose_from_twist, twist
from ..geometry.poses import Array, invert
from ..graph.chain import Chain
from ..graph.loop import Loop
from ..graph.pose_graph import Solution
from ..mapping.drawing import Drawing
from ..mapping.keyframes import Keyframe
from ..mapping.steps import Kind


@dataclass(frozen=True, eq=False)
class Snapshot:
    chain: Chain
    keyframes: Sequence[Keyframe]
    loops: list[Loop]
    solution: Solution
    in_map: np.ndarray
    drawing: Drawing
    unusual: dict[int, Kind]
    """By keyframe, the steps into it that are not simply the odometry's, confirmed."""
    refusals: list[tuple[int, str]]
    """Each refused registration's source keyframe, and its reason's code."""

    @property
    def stamps(self) -> Array:
        return np.array([keyframe.stamp for keyframe in self.keyframes])

    def corrected(self, odometry: Array, rows: np.ndarray) -> Array:
        """The poses of scans, given the keyframe that each follows. The next one's correction fades in."""
        given, poses, last = self.chain["odometry"], self.solution.poses, len(self.keyframes) - 1
        is_joined = (rows < last) & self.chain["confirmed"][np.minimum(rows + 1, last)]
        ends = rows, rows + (is_joined & ~np.isin(rows + 1, list(self.unusual)))
        steps = [invert(given[end]) @ odometry for end in ends]
        behind, ahead = (np.linalg.norm(twist(step), axis=1, keepdims=True) for step in steps)
        before, after = (poses[end] @ step for end, step in zip(ends, steps, strict=True))
        return before @ pose_from_twist(twist(invert(before) @ after) * behind / (behind + ahead + 1e-12))
