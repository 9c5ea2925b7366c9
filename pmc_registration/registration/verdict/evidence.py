"""What speaks for and against the best pose."""

from dataclasses import dataclass

import numpy as np

from ..frames import is_proper
from ..hints import Hints
from ..search.hypotheses import Hypotheses, lead, score
from ..search.pair import Pair
from ..search.refinement import Refined

RIVAL_DISTANCE = 5.0  # voxels (RMS): nearer poses are mostly the best one, not yet converged
UNSEEN_RIVAL = 3.0, 8.0  # scores with and without free space that chance reaches, where a prior hides rivals
SEEN_THROUGH = 2.0  # voxels by which a ray must pass a probe to contradict it
IN_SIGHT = 3.0  # voxels behind the nearest return within which a probe was in the other sensor's sight
WIDEST_EXTENT = 36.0  # voxels of radius, beyond which more is no safer


@dataclass(frozen=True, eq=False)
class Standing:
    """A pose's score beside those of its best rival and the best mirror image."""

    pose: np.ndarray
    score: float
    rival: float
    mirrored: float
    shape_score: float
    """Leaves free space out."""
    shape_rival: float

    @classmethod
    def of(cls, ranked: Hypotheses, pair: Pair, hints: Hints) -> "Standing | None":
        """Of the best pose that is not mirrored, if there is one."""
        proper = is_proper(ranked.poses)
        if not proper.any():
            return None
        best = np.argmax(proper)
        signatures = pair.signatures(ranked.poses)
        rivals = proper & (np.linalg.norm(signatures - signatures[best], axis=1) > RIVAL_DISTANCE)
        shape_scores = score(ranked.tallies, through_weight=0)
        unseen, shape_unseen = (0.0, 0.0) if hints.prior is None else UNSEEN_RIVAL
        return cls(
            pose=ranked.poses[[best]],
            score=float(ranked.scores[best]),
            rival=float(ranked.scores[rivals].max(initial=unseen)),
            mirrored=float(ranked.scores[~proper].max(initial=0)),
            shape_score=float(shape_scores[best]),
            shape_rival=float(shape_scores[rivals].max(initial=shape_unseen)),
        )


@dataclass(frozen=True)
class Evidence:
    """Counts are of probes."""

    margin: float
    shape_margin: float
    shape_score: float
    extent: float
    near: int
    tightness: float
    in_sight: int
    seen_through: float

    @classmethod
    def of(cls, standing: Standing, refined: Refined, extent: float) -> "Evidence":
        return cls(
            margin=lead(standing.score, standing.rival),
            shape_margin=lead(standing.shape_score, standing.shape_rival),
            shape_score=standing.shape_score,
            extent=min(extent, WIDEST_EXTENT),
            near=len(refined.gaps),
            tightness=refined.tightness,
            in_sight=int(((refined.seen_beyond != 0) & (refined.seen_beyond > -IN_SIGHT)).sum()),
            seen_through=float(
                refined.far["own"]["flatness"][refined.far["seen_beyond"] > SEEN_THROUGH].sum()
            ),  # rays do pass through foliage
        )

    @property
    def contradiction(self) -> float:
        return self.seen_through / (self.near + 5)
