"""What speaks for and against each of the best few poses, alone and beside each of the others.

Every measure is a logarithm or like one, so that a weighted sum of them is a product of ratios.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.spaces import Space
from ..frames import is_proper
from ..hints import Hints
from ..search.hypotheses import Hypotheses
from ..search.matching import support
from ..search.state import Search
from ..search.tallies import CHANCE_SCORE, score

Measures = dict[str, np.ndarray]

FEWEST, MOST = 5, 10  # poses that are inspected for their score
WORTH_A_LOOK = 0.05  # of the best score
STRICT, STRICTLY_BEST = 20.0, 4  # poses that are added for their score when free space weighs this much
DISTINCT = 4.0  # voxels (RMS): nearer poses are mostly one, not yet converged
WIDEST_EXTENT = 40.0  # voxels of radius, beyond which more is no safer
CORNER = 17.0  # voxels of radius, within which ground and two walls fit by chance
MOST_CHANGE = 0.04  # of the solid probes that are visible: about as many as moved goods leave in free space


@dataclass(frozen=True, eq=False)
class Evidence:
    rows: np.ndarray
    """Of the hypotheses that were inspected: proper ones, then the best mirror image if it is serious."""
    poses: np.ndarray
    scores: np.ndarray
    findings: np.ndarray
    """A Findings record a pose."""
    contrasts: np.ndarray
    """(K, K) Contrast records."""
    distances: np.ndarray
    """(K, K), in voxels."""
    rarest: np.ndarray
    """The probes that are on, and face the rarest way."""
    sensor_gaps: np.ndarray
    support: np.ndarray | None
    """The sided matches that agree, if there are any."""
    mirrored_score: float
    in_map: bool
    is_of_objects: bool
    space: Space

    @classmethod
    def of(cls, search: Search, clock: Clock) -> "Evidence | None":
        """None if no proper pose agrees with the hints."""
        pair, ranked, hints = search.pair, search.ranked, search.hints
        proper, rows = is_proper(ranked.poses), _shortlist(ranked, hints)
        if not len(rows):
            return None
        signatures = pair.signatures(ranked.poses[rows])
        chance = 0 if hints.prior is None else pair.profile.chance_mirror
        findings, contrasts = pair.inspect(ranked.poses[rows], search.is_dense, clock)
        return cls(
            rows=rows,
            poses=ranked.poses[rows],
            scores=ranked.scores[rows],
            findings=findings,
            contrasts=contrasts,
            distances=np.linalg.norm(signatures[:, None] - signatures, axis=2),
            rarest=_registration.rarest(ranked.tallies[rows]),
            sensor_gaps=pair.sensor_gaps(ranked.poses[rows]),
            support=support(sided, ranked.poses[rows]) if len(sided := search.sided_matches) else None,
            mirrored_score=float(ranked.scores[~proper].max(initial=chance)),
            in_map=pair.in_map,
            is_of_objects=pair.is_of_objects,
            space=pair.profile.space,
        )

    @cached_property
    def solid_through(self) -> np.ndarray:
        """(K,): of the solid probes that the other sensor's rays reached, the share that they passed."""
        return (self.findings["solid_through"].astype(float) + 1) / (self.findings["solid_seen"] + 10)

    @cached_property
    def alone(self) -> Measures:
        """(K,) each. The constants added stand for chance, so that a handful of probes proves nothing."""
        f = {name: self.findings[name].astype(float) for name in self.findings.dtype.names or ()}
        ratios = {
            "score": self.scores + CHANCE_SCORE,
            "over_mirror": np.minimum((self.scores + CHANCE_SCORE) / (self.mirrored_score + CHANCE_SCORE), 7),
            "on": f["on"] + 5,
            "shared": np.minimum(f["overlap"], 0.5) + 0.02,
            "touching": np.minimum(f["overlap"] + 0.02, 0.4),
            "contradicted": 1 + np.square(self.solid_through / 0.05),
            "beyond_change": 1 + (self.solid_through / MOST_CHANGE) ** 4,
            "rarest": self.rarest + 1,
            "extent": np.minimum(f["extent"], WIDEST_EXTENT) + 1,
            "beyond_a_corner": np.minimum(f["extent"], CORNER) + 1,
            "overlap": f["overlap"] + 0.02,
            "astray": 1.01 - f["overlap"] if self.in_map else np.ones(len(self.rows)),
            "fit": (f["on"] + 2) / (f["near"] - f["on"] + 20),
            "flat_fit": (f["flat_on"] + 1) / (f["flat_near"] - f["flat_on"] + 5),
            "intricate": np.maximum(f["on"] - f["flat_on"], 0) + 3,
            "close": (f["close"] + 2) / (f["near"] + 20),
            "exact": f["exact"] / (f["near"] + 20) + 0.1,
            "seen": f["seen"] + 10,
            "through": (f["through"] + 1) / (f["seen"] + 10) + 0.005,
            "through_cells": f["through_cells"] + 0.5,
            "detail_on": f["detail_on"] + 5,
            "detail_share": (f["detail_on"] + 2) / (f["on"] + 5),
            "objects": np.full(len(self.rows), np.e if self.is_of_objects else 1),
            "faced": f["faced"] + 5,
            "sensor_gap": np.minimum(self.sensor_gaps, 12) + 1,
            "remote": np.clip(self.sensor_gaps / 60, 1, 1 if self.is_of_objects else 2.5),
        }
        return {name: np.log(ratio) for name, ratio in ratios.items()} | {"support": self._support_over()}

    def _support_over(self, others: np.ndarray | None = None) -> np.ndarray:
        """(K,): beyond that of the middling one of the others. Without sided matches it is that of chance."""
        if self.support is None:
            return np.zeros(len(self.rows))
        usual = 0 if others is None or not len(others) else np.median(self.support[others])
        return np.log(((self.support - usual).clip(0, 100) + 3) / 10)

    def beside(self, pose: int, others: np.ndarray, name: str) -> np.ndarray:
        """(len(others),): a measure of the pose, of the other, their gap, or what tells them apart."""
        prefix, _, rest = name.partition("_")
        if name in self.alone:
            return self.alone[name][pose].repeat(len(others))
        if name == "more_support":  # where a place repeats, many matches agree with every alias
            return self._support_over(others)[pose].repeat(len(others))
        if name == "distance":
            return np.log(np.minimum(self.distances[pose, others], 12))
        if prefix == "usual":  # against the middling one of the others
            each = self.beside(pose, others, rest)
            return np.full_like(each, np.median(each)) if len(others) else each
        if prefix == "other":
            return self.alone[rest][others]
        if prefix == "gap":
            return self.alone[rest][pose] - self.alone[rest][others]
        contrasts, counts = self.contrasts[prefix], float(self.in_map or prefix != "astray")
        if rest == "ratio":
            probes = contrasts["probes"] + 2
            return counts * np.log(probes[pose, others] / probes[others, pose])
        if rest == "many":
            return counts * contrasts["votes"][pose, others].clip(-7, 7) / 2
        return counts * np.arcsinh(contrasts[rest][pose, others])

    def among(self, standing: np.ndarray) -> Measures:
        """(K,) each: `alone`, and how each pose fares against the best few of those that are `standing`."""
        refuted = np.log(self.contrasts["refuted"]["probes"] + 2)
        best = np.flatnonzero(standing)[:FEWEST]
        return self.alone | {"refutes": (refuted - refuted.T)[:, best].mean(axis=1)}

    def others_of(self, pose: int, standing: np.ndarray) -> np.ndarray:
        return np.flatnonzero(standing & (self.distances[pose] > DISTINCT))


def _shortlist(ranked: Hypotheses, hints: Hints) -> np.ndarray:
    """The score favours overlap, so those that free space contradicts least get a look too."""
    proper = is_proper(ranked.poses)
    rows, allowed = np.flatnonzero(proper), np.flatnonzero(proper & hints.allow(ranked.poses))
    if not len(allowed):
        return allowed
    serious = ranked.scores >= WORTH_A_LOOK * ranked.scores[rows[0]]
    best, rest = np.split(rows, [min(max(int(serious[rows].sum()), FEWEST), MOST)])
    rest = rest[serious[rest]]
    strictly = rest[np.argsort(-score(ranked.tallies[rest], STRICT), kind="stable")[:STRICTLY_BEST]]
    mirrored = np.flatnonzero(serious & ~proper)[:1]
    return np.append(np.unique(np.concatenate([best, strictly, allowed[:1]])), mirrored)
