"""Pairs of clouds that were registered, on whatever does the work."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..geometry.poses import Array
from ..registration import PreparedCloud, Registration, register, score
from .clouds import Clouds

RANKED = 4  # poses of a link, among which the second best score is sought

Pair = tuple[int, int]
"""The source and the target."""
Task = tuple[int, int, dict[str, Any]]
"""The same, with the keywords for `register`."""
Workers = Callable[[Sequence[Task]], Iterable[Registration]]
"""Gives `registered` of each task, in order."""


@dataclass(frozen=True, eq=False)
class Link:
    """A registered pair, accepted or not."""

    source: int
    target: int
    result: Registration
    poses: Array
    """(K, 4, 4) between the centred frames: the result's own, then its alternatives."""
    wrong_score: float
    """That of its second best pose. Only one can be right, so this shows how well the place fits itself."""

    @classmethod
    def of(cls, source: int, target: int, result: Registration, clouds: Clouds) -> "Link":
        poses, wrong = np.array([result.transform, *(other.transform for other in result.alternatives)]), 0.0
        if len(poses) > 1 and (aligner := clouds.aligner(source, target)):
            wrong = float(np.sort(score(aligner.tallies(poses[:RANKED])))[-2])
        return cls(source, target, result, clouds.centred(source, target, poses), wrong)

    @property
    def odds(self) -> float:
        """The logarithm of those that its first pose is right."""
        return math.log(self.result.confidence / (1 - self.result.confidence) + 1e-20)

    def promise(self, rank: int) -> float:
        """The same for any of its poses, roughly."""
        return self.odds + (math.log(self.result.alternatives[rank - 1].score + 1e-20) if rank else 0)


def registered(source: PreparedCloud, target: PreparedCloud, keywords: dict[str, Any]) -> Registration:
    """Less its matches, which would fill the memory."""
    result = register(source, target, **keywords)
    return replace(result, matches=np.empty((0, 2, 3)), inlier_indices=np.empty(0, np.intp))
