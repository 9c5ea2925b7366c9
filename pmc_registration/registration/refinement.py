"""ICP on the fine surfaces, and what its contacts say about the pose's uncertainty."""

from dataclasses import dataclass

import numpy as np

from .. import _registration
from .cleaning import Floats
from .clock import Clock
from .frames import unpacked
from .poses import Array, skew

FIT_SCALE = 0.2  # voxels: the gap at which ICP's weight has fallen to a quarter
FACING = 0.85  # the cosine above which two normals belong to one surface
PATCH = 6.0  # voxels: errors within a cube this large are taken to be shared
INFLATION = 4.0  # of the variance, for what residuals cannot show; calibrated on simulated scans
FLOOR = 0.005  # voxels: no pose is claimed to be better than this
FREE_SLIDE = 0.002  # the share of the information that normals' noise could feign along a free direction
UNKNOWN_VARIANCE = 1e6  # square voxels, along a direction that nothing constrains


@dataclass(frozen=True, eq=False)
class Refined:
    """A pose between the kernels' frames, and each probe of both clouds under it, in the target's frame."""

    pose: Array
    from_source: np.ndarray
    points: Floats
    normals: Floats
    """(2, N, 3): the probe's own, and that of the nearest point of the other cloud, turned alike."""
    flatness: Floats
    """(2, N), likewise."""
    distances: Floats
    """To the nearest point of the other cloud; infinite beyond a voxel."""
    gaps: Floats
    """The same along the normals, signed as the source must move."""
    seen_beyond: Floats
    weights: Floats
    """From 0 to 1: how well the probe lies on the other cloud."""


def refine(source: _registration.Model, target: _registration.Model, start: Floats, clock: Clock) -> Refined:
    pose, contacts = _registration.align_finely(source, target, start.reshape(1, 12), clock.limits())
    from_source = np.arange(len(contacts)) < source.fine_probe_count
    own, other = contacts[:, 0:7], contacts[:, 7:14]
    cosines = np.einsum("ij,ij->i", own[:, 3:6], other[:, 3:6])
    normals = np.stack([own[:, 3:6], other[:, 3:6] * np.copysign(np.float32(1), cosines)[:, None]])
    gaps = np.einsum("ij,ij->i", other[:, :3] - own[:, :3], normals[0] + normals[1]) / 2
    gaps[~from_source] *= -1
    touching = np.isfinite(contacts[:, 14]) & (np.abs(cosines) > FACING)
    weights = touching / np.square(1 + np.square(gaps / np.float32(FIT_SCALE)))
    flatness = np.stack([own[:, 6], other[:, 6]])
    return Refined(
        unpacked(pose[0]),
        from_source,
        own[:, :3],
        normals,
        flatness,
        contacts[:, 14],
        gaps,
        contacts[:, 15],
        weights,
    )


@dataclass(frozen=True, eq=False)
class Uncertainty:
    covariance: Array
    """Of the pose between the kernels' frames."""
    weakest: float
    """How many probes hold the pose in its freest direction, as a share of all that touch."""
    touching: float


def uncertainty_of(refined: Refined) -> Uncertainty:
    """A sandwich estimate, with the residuals of one patch of the scene counted as one error."""
    used = np.flatnonzero(refined.weights > 0.05)
    if len(used) < 12:
        return Uncertainty(np.eye(6) * UNKNOWN_VARIANCE, 0.0, 0.0)
    weights = (refined.weights[used] * (0.1 + refined.flatness[:, used].min(axis=0))).astype(float)
    points, normals = refined.points[used].astype(float), refined.normals[:, used].astype(float)
    centre = np.einsum("i,ij->j", weights, points) / weights.sum()
    arms = points - centre
    radius = max(np.sqrt(np.einsum("i,ij,ij->", weights, arms, arms) / weights.sum()), 1.0)
    rows = np.concatenate([normals, np.cross(arms / radius, normals)], axis=2)

    # Each cloud's normals against the other's: their noise, which would pass for structure, averages out.
    information = (rows[0] * weights[:, None]).T @ rows[1]
    strengths, directions = np.linalg.eigh((information + information.T) / 2)
    strengths -= FREE_SLIDE * weights.sum()
    inverse = (directions / np.maximum(strengths, 1e-3)) @ directions.T

    patches = np.unique(np.floor(points / PATCH) @ [1, 2**17, 2**34], return_inverse=True)[1]
    pulls = (rows[0] + rows[1]).T * (weights * refined.gaps[used] / 2)
    shared = np.stack([np.bincount(patches, pull) for pull in pulls])
    covariance = INFLATION * inverse @ (shared @ shared.T) @ inverse
    covariance += (directions * np.where(strengths > 1, FLOOR**2, UNKNOWN_VARIANCE / 1e2)) @ directions.T

    to_pose = np.diag([1, 1, 1, 1 / radius, 1 / radius, 1 / radius])
    to_pose[:3, 3:] = -skew(refined.pose[:3, 3] - centre) / radius
    return Uncertainty(
        to_pose @ covariance @ to_pose.T, float(strengths[0] / weights.sum()), float(weights.sum())
    )


def overlap_of(refined: Refined) -> float:
    """The share of the smaller cloud's probes that touch the other cloud."""
    sides = [refined.distances[refined.from_source == side] for side in (True, False)]
    return max(float(np.isfinite(side).sum()) / max(len(side), 1) for side in sides)


def rmse_of(refined: Refined) -> float:
    gaps = refined.gaps[np.isfinite(refined.distances)]
    return float(np.sqrt(np.mean(np.square(gaps)))) if len(gaps) else 0.0
