"""Refines a transform on the flat pieces that both sensors see, over all pairs at once.

Each piece is one plane through the points of both clouds, and the plane is eliminated from the equations, as
in the bundle adjustment of Liu and Zhang (BALM). Unlike ICP this needs no normal from one cloud alone, which
a few scan lines do not give. Twists are those of `geometry/motions.py`, in the target's frame.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..geometry.covariance import mapped
from ..geometry.motions import Motion, pose_from_twist, twist
from ..geometry.poses import Array, invert, transform_points

SIDES = (16, 8, 4, 2)  # voxels: a cube that is not flat is cut into eight
FEWEST = 6  # points of each cloud in one piece
BROAD = 4.0  # times as wide as thick, each way
SHARED = 0.02  # of what two equal halves would tell; with less the clouds lie side by side
POINTS_WORTH = 150.0  # independent points that one cloud's part of a piece is worth at most
LOOSE = 0.35  # of the noise: a piece that its two parts make this much thicker counts half
ROUNDS = 6


@dataclass(frozen=True, eq=False)
class Pieces:
    """(N, 4, 4) each: the sums of p p^T, for p = (x, y, z, 1) in each sensor's own frame."""

    source: Array
    target: Array

    @classmethod
    def of(cls, source: Array, target: Array, pose: Array, voxel: float, thickest: float) -> "Pieces":
        """Under `pose`. Together, the two parts of a piece are at most `thickest` thick (one σ)."""
        own = np.vstack([source, target])
        points, side = np.vstack([transform_points(pose, source), target]), np.arange(len(own)) >= len(source)
        found = [np.empty((0, 2, 4, 4))]
        for size in SIDES:
            x, y, z = ((points / (size * voxel) + 0.37) // 1 % 2**20).astype(int).T
            keys, cells = np.unique(x << 40 | y << 20 | z, return_inverse=True)
            is_shared = np.bincount(2 * cells + side, minlength=2 * len(keys)).reshape(-1, 2).min(1) >= FEWEST
            rows = is_shared[cells]
            own, points, side = own[rows], points[rows], side[rows]
            cells = (np.cumsum(is_shared) - 1)[cells[rows]]
            sums = _sums(own, 2 * cells + side, 2 * int(is_shared.sum())).reshape(-1, 2, 4, 4)
            spreads = np.linalg.eigvalsh(_scatter(pose @ sums[:, 0] @ pose.T + sums[:, 1]))
            is_flat = (spreads[:, 0] < thickest**2) & (spreads[:, 1] > BROAD**2 * spreads[:, 0])
            found.append(sums[is_flat])
            own, points, side = (one[~is_flat[cells]] for one in (own, points, side))
        sums = np.concatenate(found)
        sums *= 1 / (1 + sums[:, :, 3:, 3:] / POINTS_WORTH)
        return cls(sums[:, 0], sums[:, 1])

    def thicknesses(self, pose: Array) -> Array:
        return np.sqrt(np.linalg.eigvalsh(_scatter(pose @ self.source @ pose.T + self.target))[:, 0].clip(0))

    def normals(self, pose: Array) -> Array:
        return np.linalg.eigh(_scatter(pose @ self.source @ pose.T + self.target))[1][:, :, 0]

    def equations(self, pose: Array, noise: float, loose: float) -> tuple[Array, Array]:
        """The information on a twist of the pose, and each piece's pull. `noise` is one σ of a point."""
        moved = pose @ self.source @ pose.T
        both = moved + self.target
        spreads, axes = np.linalg.eigh(_scatter(both))
        centres, normals = both[:, :3, 3] / both[:, 3:, 3], axes[:, :, 0]
        # Into each plane's frame, as (height, u, v, 1). The joint fit has left the last three uncorrelated.
        frames = np.zeros_like(both)
        frames[:, :3, :3], frames[:, 3, 3] = axes.swapaxes(1, 2), 1
        frames[:, :3, 3] = -np.einsum("kij,ki->kj", axes, centres)
        own = frames @ moved @ frames.swapaxes(1, 2)
        counts = both[:, 3, 3]
        totals = np.column_stack([spreads[:, 1:].clip(1e-12), np.ones(len(both))]) * counts[:, None]
        told = own[:, 1:, 1:] - own[:, 1:, 1:] / totals[:, None] @ own[:, 1:, 1:]
        # How a twist lifts the source's points off the plane, for each of u, v and 1.
        lifts = np.zeros((len(both), 3, 6))
        lifts[:, :, 3:] = np.cross(np.stack([axes[:, :, 1], axes[:, :, 2], centres], 1), normals[:, None])
        lifts[:, 2, :3] = normals
        gaps = own[:, 1:, 0]
        damped = told + SHARED / 4 * totals[:, None] * np.eye(3)
        added = np.einsum("ki,ki->k", gaps, np.linalg.solve(damped, gaps[..., None])[..., 0]) / counts
        is_shared = told[:, 2, 2] > SHARED * counts / 4
        weights = is_shared / (noise**2 + spreads[:, 0].clip(0)) / (1 + added / loose**2)
        information = np.einsum("kai,kaj->ij", weights[:, None, None] * lifts, told @ lifts)
        return information, -np.einsum("k,kai,ka->ki", weights, lifts, gaps)


def _sums(points: Array, groups: np.ndarray, count: int) -> Array:
    columns, sums = [*np.ascontiguousarray(points.T), np.ones(len(points))], np.empty((count, 4, 4))
    for i, j in zip(*np.triu_indices(4), strict=True):
        sums[:, i, j] = sums[:, j, i] = np.bincount(groups, columns[i] * columns[j], count)
    return sums


def _scatter(sums: Array) -> Array:
    means = sums / sums[:, 3:, 3:]
    return means[:, :3, :3] - means[:, :3, 3:] * means[:, 3:, :3]


def adjusted(
    pairs: Sequence[Pieces], start: Array, prior: Motion, noise: float, slack: float = 1.0
) -> Motion:
    """The pose that fits all pairs and the prior. Pieces may be `slack` times as loose at the start.

    The covariance takes in how the pieces disagree, and how the pairs do, as one pair's errors go together.
    """
    every = Pieces(*(np.concatenate([getattr(one, side) for one in pairs]) for side in ("source", "target")))
    pose, of_prior = start, np.linalg.inv(prior.covariance)
    for loose in np.geomspace(slack, 1, ROUNDS if slack > 1 else 2) * LOOSE * noise:
        information, pulls = every.equations(pose, noise, loose)
        covariance = np.linalg.inv(information + of_prior)
        step = covariance @ (pulls.sum(axis=0) + of_prior @ twist(prior.pose @ invert(pose)))
        pose = pose_from_twist(step) @ pose
    ends = np.cumsum([len(one.source) for one in pairs])[:-1]
    pulls = np.vstack([pulls, *(own.sum(axis=0) for own in np.split(pulls, ends))])
    return Motion(pose, mapped(covariance, information + of_prior + pulls.T @ pulls))
