"""ICP on the fine surfaces, and how each probe lies on the other cloud afterwards."""

from dataclasses import dataclass

import numpy as np

from .. import _registration
from .cleaning import Floats
from .clock import Clock
from .frames import unpacked
from .poses import Array

FACING = 0.85  # the cosine above which two normals belong to one surface
TIGHT = 0.5, 0.15  # voxels: a probe lies tightly on the other cloud within this distance and this gap


@dataclass(frozen=True, eq=False)
class Refined:
    """A pose between the kernels' frames, and the probes of both clouds under it, in the target's frame.

    The arrays hold the probes that are near, which is within a voxel of the other cloud, one a column.
    """

    pose: Array
    overlap: float
    """The share of the smaller cloud's probes that are near."""
    points: Floats
    normals: Floats
    """(2, 3, N): the probe's own, and that of the nearest point of the other cloud, turned alike."""
    facing: np.ndarray
    flatness: Floats
    """Of the less flat of the two."""
    distances: Floats
    gaps: Floats
    """The distance along the normals, signed as the source must move."""
    seen_beyond: Floats
    """How far beyond the probe the other sensor saw, in voxels; 0 where there is no telling."""
    far: Floats
    """(2, M): the flatness and `seen_beyond` of the other probes."""

    @property
    def tightness(self) -> float:
        """The odds that a near probe is tight."""
        tight = int((self.facing & (self.distances < TIGHT[0]) & (np.abs(self.gaps) < TIGHT[1])).sum())
        return (tight + 2) / (len(self.gaps) - tight + 20)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.gaps)))) if len(self.gaps) else 0.0


def refine(source: _registration.Model, target: _registration.Model, start: Floats, clock: Clock) -> Refined:
    pose, contacts = _registration.align_finely(source, target, start.reshape(1, 12), clock.limits())
    near = np.isfinite(contacts[:, 14])
    sides = np.split(near, [source.fine_probe_count])
    columns = np.ascontiguousarray(contacts[near].T)
    own, other = columns[0:7], columns[7:14]  # each a point, a normal and a flatness
    cosines = (own[3:6] * other[3:6]).sum(axis=0)
    normals = np.stack([own[3:6], other[3:6] * np.copysign(np.float32(1), cosines)])
    gaps = ((other[:3] - own[:3]) * (normals[0] + normals[1])).sum(axis=0) / 2
    gaps[np.count_nonzero(sides[0]) :] *= -1
    return Refined(
        pose=unpacked(pose[0]),
        overlap=max(np.count_nonzero(side) / max(len(side), 1) for side in sides),
        points=own[:3],
        normals=normals,
        facing=np.abs(cosines) > FACING,
        flatness=np.minimum(own[6], other[6]),
        distances=columns[14],
        gaps=gaps,
        seen_beyond=columns[15],
        far=np.stack([contacts[:, 6][~near], contacts[:, 15][~near]]),
    )
