"""A search at one voxel size, as a value that each step takes and returns, and the log of what was tried."""

from dataclasses import dataclass, field

import numpy as np

from ... import _registration
from ...clique import Clique
from ...geometry.poses import Array
from ..cloud.pyramid import Pyramid
from ..frames import Frames, is_proper
from ..hints import Hints
from .hypotheses import Hypotheses
from .pair import Pair


@dataclass(frozen=True, eq=False)
class Search:
    pair: Pair
    frames: Frames
    hints: Hints
    """In the kernels' frames."""
    ranked: Hypotheses = field(default_factory=Hypotheses.none)
    rotations: tuple[np.ndarray, ...] = ()
    """Those that have been searched for aliases."""
    sided_matches: np.ndarray = field(default_factory=lambda: np.empty(0, _registration.MATCH))
    """Of all attempts so far."""
    has_cliques: bool = False
    """Until it has drawn cliques of its own, only certainty may end it."""
    is_dense: bool = False
    """Whether it is judged on every voxel, not on a sample."""

    @property
    def best_score(self) -> float:
        return float(self.ranked.scores[is_proper(self.ranked.poses)].max(initial=0))


@dataclass(frozen=True, eq=False)
class Draw:
    """One round of matching, and of drawing poses from cliques."""

    keypoints: tuple[int, int]
    matches: Array
    """(M, 2, 3), in the caller's frames."""
    clique: Clique
    hypotheses: int
    is_coarse: bool


@dataclass
class Log:
    """The steps write to it and never read it. It lets a call that the clock cuts still give its account."""

    clouds: tuple[Pyramid, Pyramid] | None = None
    voxel_size: float = 0.0
    voxels: list[int] = field(default_factory=list)
    """Of each cloud, at the latest voxel size."""
    draws: list[Draw] = field(default_factory=list)
    guess: tuple[Frames, np.ndarray] | None = None
    """A Pose record, which stands in until a pose has been judged."""
    timed_out: bool = False

    def offer_guess(self, frames: Frames, poses: np.ndarray, replaces: bool) -> None:
        """The first proper one of the records."""
        if (replaces or self.guess is None) and (proper := is_proper(poses)).any():
            self.guess = frames, poses[proper.argmax()]
