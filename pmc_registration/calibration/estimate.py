"""The exact transform from all the pairs."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion, pose_from_twist, twist
from ..geometry.poses import Array, extent, invert
from .pairs import ScanPair
from .planes import SIDES, Pieces, adjusted

ROUGH = 0.4  # voxels: the thickest piece under a pose that is only roughly right
THICKEST = 1.6  # of the median thickness, afterwards
SLACK = 8.0
LEAST_NOISE = 0.005  # voxels
SETTLED = 0.03, 0.001  # voxels and radians: after a smaller step, the pieces are not cut again
NARROWING = 2.0  # of the noise at each cut, at most: pieces that do not fit yet must still pull
MOST_CUTS = 8
FLOOR = 0.01, 2e-4  # voxels and radians (one σ): no sensor's own geometry is better
ICP_DOUBT = 50.0  # times its variance: its errors are much the same in each pair
RAREST = 0.002  # of the pieces: where fewer face some way, it is the noise in their normals
ALIKE = 3  # pairs in a row, whose errors go together
# Voxels and radians by which the start may be out. ICP that goes further has lost its way.
ROUGHLY = 1.0, 0.04


@dataclass(frozen=True, eq=False)
class _Part:
    pieces: Pieces
    icp: Motion
    tally: np.ndarray


class Estimate:
    def __init__(self, pairs: Sequence[ScanPair], start: Array, clock: Clock) -> None:
        self._voxel = pairs[0].voxel
        icps = [_icp(pair, start, clock) for pair in pairs]
        self._mean = _scattered_mean if pairs[0].aligner(clock).space.is_planar else _mean
        prior, self._noise = self._mean(icps, start), ROUGH * self._voxel / THICKEST
        self.motion = Motion(start, prior.covariance)
        for _ in range(MOST_CUTS):
            pose, thickest = self.motion.pose, THICKEST * self._noise
            pieces = [self._cut(pair, pose, thickest, clock) for pair in pairs]
            self.motion = adjusted(pieces, pose, prior, self._noise, SLACK)
            self._measure_noise(pieces, self.motion.pose)
            translation, rotation = extent(invert(pose) @ self.motion.pose)
            is_settled = translation < SETTLED[0] * self._voxel and rotation < SETTLED[1]
            if is_settled and thickest < 1.2 * THICKEST * self._noise:
                break
        tallies = [pair.tallies(pose, clock) for pair in pairs]
        self._parts = dict(zip(pairs, map(_Part, pieces, icps, tallies), strict=True))

    def result(self) -> tuple[Array, Array]:
        """The pose and its covariance. Where the planes are few and disagree, ICP knows better."""
        motion = self.motion
        if self._mean is _mean:
            icp = _mean([part.icp for part in self._parts.values()], motion.pose)
            normals = np.vstack([part.pieces.normals(motion.pose) for part in self._parts.values()])
            counts, axes = np.linalg.eigh(normals.T @ normals)
            free = np.pad(axes[:, counts <= RAREST * len(normals)], ((0, 3), (0, 0))) * SIDES[0] * self._voxel
            motion = Motion(motion.pose, motion.covariance + free @ free.T)
            motion = motion.fused(Motion(icp.pose, 2 * icp.covariance / ICP_DOUBT))  # its points count twice
        return motion.pose, motion.ros_covariance() + diagonal_covariance(FLOOR[0] * self._voxel, FLOOR[1])

    def update(self, pairs: Sequence[ScanPair], clock: Clock) -> None:
        """Takes in those that are new, and lets go of those that are no longer there."""
        pose = self.motion.pose
        self._parts = parts = {
            pair: self._parts.get(pair)
            or _Part(
                self._cut(pair, pose, THICKEST * self._noise, clock),
                _icp(pair, pose, clock),
                pair.tallies(pose, clock),
            )
            for pair in pairs
        }
        prior = self._mean([part.icp for part in parts.values()], pose)
        self.motion = adjusted([part.pieces for part in parts.values()], pose, prior, self._noise)

    def usual_tallies(self) -> np.ndarray:
        return np.concatenate([part.tally for part in self._parts.values()])

    def miss_of(self, pair: ScanPair, allowed: Array, clock: Clock) -> float:
        """χ² of the pose that a pair's own planes ask for, with this covariance allowed besides."""
        pose, wide = self.motion.pose, diagonal_covariance(ROUGHLY[0] * self._voxel, ROUGHLY[1])
        pieces = self._cut(pair, pose, ROUGH * self._voxel, clock)
        own = adjusted([pieces], pose, Motion(pose, wide), self._noise, SLACK)
        return float((Motion(np.eye(4), allowed) @ own @ self.motion.inverse()).squared_miss())

    def _cut(self, pair: ScanPair, pose: Array, thickest: float, clock: Clock) -> Pieces:
        clock.left()
        return Pieces.of(pair.source.points, pair.target.points, pose, self._voxel, thickest)

    def _measure_noise(self, pieces: Sequence[Pieces], pose: Array) -> None:
        if len(thicknesses := np.concatenate([one.thicknesses(pose) for one in pieces])):
            least = max(LEAST_NOISE * self._voxel, self._noise / NARROWING)
            self._noise = max(float(np.median(thicknesses)), least)


def _icp(pair: ScanPair, pose: Array, clock: Clock) -> Motion:
    result, (voxels, radians) = pair.aligner(clock).refined(pose), ROUGHLY
    translation, rotation = extent(invert(pose) @ result.transform)
    if result.accepted and translation < voxels * pair.voxel and rotation < radians:
        return Motion.from_ros(result.transform, result.covariance)
    return Motion.from_ros(pose, diagonal_covariance(voxels * pair.voxel, radians))


def _mean(motions: Sequence[Motion], near: Array) -> Motion:
    """No more certain than one of them. It constrains the pose where the scene has too few planes."""
    weights = np.array([np.linalg.inv(motion.covariance) for motion in motions])
    offsets = twist(np.array([motion.pose for motion in motions]) @ invert(near))
    covariance = np.linalg.inv(weights.mean(axis=0))
    pose = pose_from_twist(covariance @ np.einsum("kij,kj->i", weights, offsets) / len(motions)) @ near
    return Motion(pose, ICP_DOUBT * covariance)


def _scattered_mean(motions: Sequence[Motion], near: Array) -> Motion:
    """For 2D lasers, which show no planes. Real pairs differ by far more than ICP's σ, so each is widened."""
    offsets = twist(np.array([motion.pose for motion in motions]) @ invert(near))
    scatter = np.diag(offsets.var(axis=0))
    mean = _mean([Motion(motion.pose, motion.covariance + scatter) for motion in motions], near)
    return Motion(mean.pose, mean.covariance / ICP_DOUBT / max(len(motions) / ALIKE, 1))
