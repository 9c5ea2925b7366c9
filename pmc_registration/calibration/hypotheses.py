"""The hypotheses for the extrinsics, each tested against all pairs.

One pair often favours a pose that lays two like views on each other. Only the right one fits every pair,
and as both clouds are of one instant, next to nothing contradicts it.
"""

from collections.abc import Sequence
from itertools import combinations, product

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance, error_vector
from ..geometry.poses import Array, extent, interpolate, invert
from ..registration import CERTAIN, Registration, Verdict, count_on, margin, score, summed
from .pairs import ScanPair
from .prior import Prior

TAKEN, KEPT = 16, 32  # poses: from one pair's search, and in all
REALIGNED = 3  # of the best poses, on each new pair
SAME = 3.0, 0.07  # voxels and radians within which two poses are one
SLOPE = 0.2, 0.7  # radians from the best, and the share of its score, under which a pose may be a poor copy
LEVEL = 0.14  # radians by which a pose may disagree with gravity
STRICT = 12.0  # what a probe that is seen through weighs
# The line search: for this many rotations, voxels each way, and on these pairs.
LINE_ROTATIONS, LINE_VOXELS, LINE_PAIRS = 3, 24, 8
NEARBY_VOXELS, NEARBY_PAIRS = 10, 3  # the same for the search in planes
FEWEST_PAIRS = 5  # that decide, where no single pair does
SERIOUS, LEAST_SCORE = 8.0, 30.0  # scores: of a hypothesis that counts, and of a pose that can win
# Times the score of 2D lasers, with a target of one scan and a merged one. They have far fewer probes, but in
# two scans alone little contradicts a wrong pose.
LINES = 0.5, 3.0
FAR_APART = 10.0  # voxels between the sensors, beyond which the score that is needed grows with the square
CLEANER = 1.5, 0.6  # A pose that is so many times less contradicted, with this share of the overlap, counts
REFUTED = 3.0  # times the best one's contradiction, which rules another out
OUTCLASSED = 3.5  # the margin that does so too; up to four times that if the other is less contradicted
CHANCE = 0.01  # probes seen through for each one that fits, which noise gives
WORSE = 2.5  # times the contradiction of each pair's own best pose, which the right one stays under


class Candidates:
    def __init__(self, voxel: float, is_planar: bool, is_merged: bool) -> None:
        self._voxel, self._is_planar = voxel, is_planar
        self._worth = LINES[is_merged] if is_planar else 1.0
        self.poses = np.empty((0, 4, 4))
        """The best first."""
        self.scores = np.empty(0)
        self._contradictions = self._overlaps = np.empty(0)
        self._own: dict[ScanPair, tuple[Array, float, np.ndarray]] = {}
        """Each pair's own best pose, its confidence, and its tally."""

    def offer(self, poses: Sequence[Array]) -> None:
        self.poses = np.concatenate([self.poses, np.reshape(poses, (-1, 4, 4))])

    def take(self, pair: ScanPair, found: Registration, clock: Clock) -> None:
        if found.overlap:
            self.offer([found.transform, *(other.transform for other in found.alternatives[: TAKEN - 1])])
            self._own[pair] = found.transform, found.confidence, pair.tallies(found.transform, clock)

    def weigh(self, pairs: Sequence[ScanPair], down: Array | None, clock: Clock) -> None:
        if down is not None:
            self.poses = self.poses[down[1] @ self.poses[:, :3, :3] @ down[0] > np.cos(LEVEL)]
        self._own = {pair: self._own[pair] for pair in pairs if pair in self._own}
        self._rank(pairs, clock)
        if len(pairs) > 1 and len(self.poses):
            some = _some(pairs, LINE_PAIRS)
            starts = self.poses[self._distinct(self.poses, np.inf)[:LINE_ROTATIONS]]
            for pose in starts:
                self.offer(self._search(pose, _axes(pose, some, clock)[:1], LINE_VOXELS, some, clock))
            self.offer(pairs[-1].aligner(clock).aligned(self.poses[:REALIGNED]))
            self._rank(pairs, clock)

    def look_nearby(self, pairs: Sequence[ScanPair], clock: Clock) -> None:
        """A pair's search may lay one aisle on the next, where the views overlap more than they truly do, and
        never propose the right pose. But the sensors of one robot are near each other."""
        some = _some(pairs, NEARBY_PAIRS)
        for axes in combinations(_axes(self.poses[0], some, clock), 2):
            found = self._search(self.poses[0], np.array(axes), NEARBY_VOXELS, some, clock)
            self.offer([*found, *(pose for pair in some for pose in pair.aligner(clock).aligned(found[0]))])
        self._rank(pairs, clock)

    def standing(self, pairs: int, prior: Prior) -> tuple[Verdict, Array, Array]:
        """The verdict on a pose: the best or, of those that nothing rules out, one that the prior allows.

        With it comes the covariance of the others that it allows as well.
        """
        own, best, spread = list(self._own.values()), 0, np.zeros((6, 6))
        if not own or self.scores[0] <= 0:
            return Verdict(0.0, "low_overlap"), self.poses[0], spread
        contradictions = self._contradictions + CHANCE
        # How many times over each serious alternative is ruled out.
        ratios = contradictions / contradictions[0]
        outclassed = margin(self.scores[0], self.scores) / OUTCLASSED * np.clip(ratios**4, 1 / 4, 1)
        if self._is_planar:  # lines overlap well under many poses, so only contradiction tells
            outclassed = np.minimum(outclassed, ratios / 2)
        margins = np.maximum(ratios / REFUTED, outclassed)
        is_cleaner = (ratios < 1 / CLEANER[0]) & (self._overlaps > CLEANER[1] * self._overlaps[0])
        margins[is_cleaner] = 0
        over_others = margins[1:][((self.scores > SERIOUS) | is_cleaner)[1:]].min(initial=np.inf)
        misses = prior.misses(self.poses, diagonal_covariance(self._voxel / 2, SAME[1] / 4))
        rows = np.flatnonzero((margins < 1) & (misses < 1) & (self.scores > SERIOUS))
        if over_others < 1 and len(rows):
            best, over_others = int(rows[0]), 1.0
            errors = np.array([error_vector(self.poses[best], pose) for pose in self.poses[rows]])
            spread = errors.T @ errors / len(rows)
        pose = self.poses[best]
        if contradictions[best] > WORSE * (_contradiction(summed([tally for *_, tally in own]))[0] + CHANCE):
            return Verdict(0.0, "inconsistent"), pose, spread
        needed = LEAST_SCORE * max(extent(pose)[0] / (FAR_APART * self._voxel), 1) ** 2
        least = min(over_others, self.scores[best] / needed, 10)
        alone = np.median([each * is_same(other, pose, self._voxel) for other, each, _ in own])
        alone *= over_others > 0.5
        pooled = 1 / (1 + (1 / CERTAIN - 1) / least**4) if pairs >= FEWEST_PAIRS and least >= 1 else 0.0
        doubt = "low_overlap" if self.scores[best] < needed else "ambiguous"
        return Verdict(max(float(alone), pooled), doubt), pose, spread

    def _rank(self, pairs: Sequence[ScanPair], clock: Clock) -> None:
        if len(self.poses):
            tallies = summed([pair.tallies(self.poses, clock) for pair in pairs])
            scores = score(tallies, STRICT) * self._worth
            order = np.argsort(-scores, kind="stable")
            rows = order[self._distinct(self.poses[order], SAME[0])]
            rows = rows[(np.arange(len(rows)) < KEPT) | (rows == np.argmax(_cleanness(tallies)))]
            best = self.poses[rows[0]], scores[rows[0]]
            rows = rows[[not self._leads_to(best, self.poses[k], scores[k], pairs, clock) for k in rows]]
            self.poses, self.scores = self.poses[rows], scores[rows]
            self._contradictions, self._overlaps = _contradiction(tallies)[rows], count_on(tallies)[rows]

    def _leads_to(
        self, best: tuple[Array, float], pose: Array, own: float, pairs: Sequence[ScanPair], clock: Clock
    ) -> bool:
        """Whether the score rises from a pose to the best. One pair hardly holds a rotation about the line
        through two narrow shared views, so ICP on it leaves copies of the best that are a few degrees off."""
        length, angle = extent(invert(best[0]) @ pose)
        if length > SAME[0] * self._voxel or angle > SLOPE[0] or not 0 < own < SLOPE[1] * best[1]:
            return False
        halfway = summed([pair.tallies(interpolate(pose, best[0], 0.5), clock) for pair in pairs])
        return bool(score(halfway, STRICT)[0] * self._worth > own)

    def _search(
        self, pose: Array, axes: Array, voxels: int, pairs: Sequence[ScanPair], clock: Clock
    ) -> list[Array]:
        """The best two and the least contradicted, on a line or a plane around where the sensors are nearest.

        Where they hardly overlap, a pair finds the rotation, the floor and the walls, but not how far along.
        """
        steps = self._voxel * np.array(list(product(range(-voxels, voxels + 1), repeat=len(axes))))
        poses = np.tile(pose, (len(steps), 1, 1))
        poses[:, :3, 3] += (steps - axes @ pose[:3, 3]) @ axes
        tallies = summed([pair.tallies(poses, clock) for pair in pairs])
        cleanest = poses[np.argmax(_cleanness(tallies))]
        poses = poses[np.argsort(-score(tallies, STRICT))[:KEPT]]
        return [*poses[self._distinct(poses, SAME[0])[:2]], cleanest]

    def _distinct(self, poses: Array, apart: float) -> list[int]:
        distances = np.linalg.norm(poses[:, None, :3, 3] - poses[:, :3, 3], axis=2)
        traces = np.einsum("aij,bij->ab", poses[:, :3, :3], poses[:, :3, :3])
        same = (distances < apart * self._voxel) & (traces > 1 + 2 * np.cos(SAME[1]))
        kept: list[int] = []
        for row in range(len(poses)):
            if not same[row, kept].any():
                kept.append(row)
        return kept


def _some(pairs: Sequence[ScanPair], most: int) -> list[ScanPair]:
    return [pairs[k] for k in np.unique(np.linspace(0, len(pairs) - 1, most).astype(int))]


def _axes(pose: Array, pairs: Sequence[ScanPair], clock: Clock) -> Array:
    """As rows, the least constrained first."""
    aligner = pairs[0].aligner(clock)
    axes = np.linalg.eigh(summed([pair.tallies(pose, clock) for pair in pairs])["on"][0])[1]
    return (aligner.target_axes @ axes).T[int(aligner.space.is_planar) :]


def is_same(pose: Array, other: Array, voxel: float) -> bool:
    length, angle = extent(invert(pose) @ other)
    return length < SAME[0] * voxel and angle < SAME[1]


def _contradiction(tallies: np.ndarray) -> Array:
    return (tallies["seen_through"] + 1) / (count_on(tallies) + 1)


def _cleanness(tallies: np.ndarray) -> Array:
    """Unlike the score, it needs no surfaces that face every way."""
    return count_on(tallies) - STRICT * tallies["seen_through"]
