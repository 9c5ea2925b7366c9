"""The poses that two groups may have to each other. Two agree if the cycle through both closes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..geometry.poses import Array, invert
from .clouds import Clouds
from .groups import Groups
from .links import Link, Pair

# Two poses agree within these voxels, this many σ of the drift around their cycle, and these radians over the
# distance between their links.
SAME, DRIFT_SIGMAS, SWING = 4.0, 3.0, 0.04
ALTERNATIVES, MOST = 6, 8  # from one link, and in all
UNSUPPORTED = -15.0  # the log odds of a pose that is only an alternative in every link


@dataclass(frozen=True, eq=False)
class Hypothesis:
    link: Link
    """That proposed it."""
    ends: Pair
    """Of that link: in the first group, and in the second."""
    pose: Array
    """From the frame of the first group to that of the second."""
    agreeing: Sequence[Link] = ()
    """The links whose own best pose it is."""

    @property
    def odds(self) -> float:
        return max((link.odds for link in self.agreeing), default=UNSUPPORTED)


def tolerance(drift: float) -> float:
    """Within which a cycle closes, in voxels."""
    return SAME + DRIFT_SIGMAS * drift


def hypotheses_of(links: Sequence[Link], clouds: Clouds, groups: Groups) -> list[Hypothesis]:
    """The distinct ones, from links between two groups. The first link's source is in the first group."""
    poses, first, drift_from = groups.poses, groups.labels[links[0].source], cache(groups.drift)

    def proposed(link: Link, rank: int) -> Hypothesis:
        ends, pose = (
            (link.source, link.target),
            poses[link.target] @ link.poses[rank] @ invert(poses[link.source]),
        )
        is_forward = groups.labels[link.source] == first
        return Hypothesis(link, ends, pose) if is_forward else Hypothesis(link, ends[::-1], invert(pose))

    def agree(one: Hypothesis, other: Hypothesis) -> bool:
        own, theirs = poses[one.ends[0]], poses[other.ends[0]]
        lever = np.linalg.norm(own[:3, 3] - theirs[:3, 3]) / clouds.voxel
        drift = math.hypot(*(drift_from(a)[b] for a, b in zip(one.ends, other.ends, strict=True)))
        gap = clouds.gaps(one.ends[0], one.pose @ own, other.pose @ own)
        return bool(gap < tolerance(drift) + SWING * lever)

    bests, found = [proposed(link, 0) for link in links], list[Hypothesis]()
    offered = [(link, rank) for link in links for rank in range(min(len(link.poses), 1 + ALTERNATIVES))]
    for link, rank in sorted(offered, key=lambda one: -one[0].promise(one[1])):
        new = proposed(link, rank)
        if not any(agree(new, known) for known in found):
            found.append(replace(new, agreeing=[best.link for best in bests if agree(best, new)]))
        if len(found) == MOST:
            break
    return found
