"""The exact transform from all the moments."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..clock import Clock
from ..geometry.covariance import diagonal_covariance
from ..geometry.motions import Motion, pose_from_twist, twist
from ..geometry.poses import Array, extent, invert
from .pairs import ScanPair
from .planes import Pieces, adjusted

ROUGH = 0.4  # voxels: the thickest piece under a pose that is only roughly right
THICKEST = 1.6  # of the median thickness, afterwards
SLACK = 8.0
LEAST_NOISE = 0.005  # voxels
SETTLED = 0.03, 0.001  # voxels and radians: after a smaller step, the pieces are not cut again
NARROWING = 2.0  # of the noise at each cut, at most: pieces that do not fit yet must still pull
MOST_CUTS = 8
FLOOR = 0.01, 2e-4  # voxels and radians (one σ): no sensor's own geometry is better
ICP_DOUBT = 50.0  # times its variance: its errors are much the same at each moment
# Voxels and radians by which the start may be out. ICP that goes further has lost its way.
ROUGHLY = 1.0, 0.04


@dataclass(frozen=True, eq=False)
class _Part:
    pieces: Pieces
    icp: Motion
    tally: np.ndarray


class Estimate:
    def __init__(self, moments: Sequence[ScanPair], start: Array, clock: Clock) -> None:
        self._voxel = moments[0].voxel
        icps = [_icp(moment, start, clock) for moment in moments]
        prior, self._noise = _mean(icps, start), ROUGH * self._voxel / THICKEST
        self.motion = Motion(start, prior.covariance)
        for _ in range(MOST_CUTS):
            pose, thickest = self.motion.pose, THICKEST * self._noise
            pieces = [self._cut(moment, pose, thickest, clock) for moment in moments]
            self.motion = adjusted(pieces, pose, prior, self._noise, SLACK)
            self._measure_noise(pieces, self.motion.pose)
            shift, turn = extent(invert(pose) @ self.motion.pose)
            if (
                shift < SETTLED[0] * self._voxel
                and turn < SETTLED[1]
                and thickest < 1.2 * THICKEST * self._noise
            ):
                break
        self._parts = {
            moment: _Part(own, icp, moment.tallies(pose, clock))
            for moment, own, icp in zip(moments, pieces, icps, strict=True)
        }

    @property
    def covariance(self) -> Array:
        return self.motion.ros_covariance() + diagonal_covariance(FLOOR[0] * self._voxel, FLOOR[1])

    def update(self, moments: Sequence[ScanPair], clock: Clock) -> None:
        """Takes in those that are new, and lets go of those that are no longer there."""
        pose = self.motion.pose
        self._parts = parts = {
            moment: self._parts.get(moment)
            or _Part(
                self._cut(moment, pose, THICKEST * self._noise, clock),
                _icp(moment, pose, clock),
                moment.tallies(pose, clock),
            )
            for moment in moments
        }
        prior = _mean([part.icp for part in parts.values()], pose)
        self.motion = adjusted([part.pieces for part in parts.values()], pose, prior, self._noise)

    def usual_tallies(self) -> np.ndarray:
        return np.concatenate([part.tally for part in self._parts.values()])

    def miss_of(self, moment: ScanPair, allowed: Array, clock: Clock) -> float:
        """χ² of the pose that a moment's own planes ask for, with this covariance allowed besides."""
        pose, wide = self.motion.pose, diagonal_covariance(ROUGHLY[0] * self._voxel, ROUGHLY[1])
        pieces = self._cut(moment, pose, ROUGH * self._voxel, clock)
        own = adjusted([pieces], pose, Motion(pose, wide), self._noise, SLACK)
        return float((Motion(np.eye(4), allowed) @ own @ self.motion.inverse()).squared_miss())

    def _cut(self, moment: ScanPair, pose: Array, thickest: float, clock: Clock) -> Pieces:
        clock.left()
        return Pieces.of(moment.source.points, moment.target.points, pose, self._voxel, thickest)

    def _measure_noise(self, pieces: Sequence[Pieces], pose: Array) -> None:
        if len(thicknesses := np.concatenate([one.thicknesses(pose) for one in pieces])):
            self._noise = max(
                float(np.median(thicknesses)), LEAST_NOISE * self._voxel, self._noise / NARROWING
            )


def _icp(moment: ScanPair, pose: Array, clock: Clock) -> Motion:
    result, (far, turned) = moment.aligner(clock).refined(pose), ROUGHLY
    shift, turn = extent(invert(pose) @ result.transform)
    if result.accepted and shift < far * moment.voxel and turn < turned:
        return Motion.from_ros(result.transform, result.covariance)
    return Motion.from_ros(pose, diagonal_covariance(far * moment.voxel, turned))


def _mean(motions: Sequence[Motion], near: Array) -> Motion:
    """No more certain than one of them. It holds the pose where the scene has too few planes."""
    weights = np.array([np.linalg.inv(motion.covariance) for motion in motions])
    offsets = twist(np.array([motion.pose for motion in motions]) @ invert(near))
    covariance = np.linalg.inv(weights.mean(axis=0))
    pose = pose_from_twist(covariance @ np.einsum("kij,kj->i", weights, offsets) / len(motions)) @ near
    return Motion(pose, ICP_DOUBT * covariance)
