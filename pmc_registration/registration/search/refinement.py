"""ICP on the fine surfaces, and how each probe lies on the other cloud afterwards."""

from dataclasses import dataclass

import numpy as np

from ... import _registration
from ...geometry.points import Floats
from ...geometry.poses import Array
from ..clock import Clock
from ..frames import unpacked
from .pair import Pair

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

    @property
    def tightness(self) -> float:
        """The odds that a near probe is tight."""
        tight = int((self.facing & (self.distances < TIGHT[0]) & (np.abs(self.gaps) < TIGHT[1])).sum())
        return (tight + 2) / (len(self.gaps) - tight + 20)

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.gaps)))) if len(self.gaps) else 0.0


def refine(pair: Pair, start: np.ndarray, clock: Clock) -> Refined:
    pose, near = _registration.align_finely(pair.source, pair.target, start, clock.limits())
    own, other, of_source = near["own"], near["other"], len(near) - np.count_nonzero(near["of_target"])
    normals = np.stack([own["normal"].T, other["normal"].T])
    cosines = (normals[0] * normals[1]).sum(axis=0)
    normals[1] *= np.copysign(np.float32(1), cosines)
    steps = other["point"].T - own["point"].T
    gaps = (steps * (normals[0] + normals[1])).sum(axis=0) / 2
    gaps[of_source:] *= -1
    return Refined(
        pose=unpacked(pose[0]),
        overlap=max(
            of_source / max(pair.source.fine_probe_count, 1),
            (len(near) - of_source) / max(pair.target.fine_probe_count, 1),
        ),
        points=own["point"].T,
        normals=normals,
        facing=np.abs(cosines) > FACING,
        flatness=np.minimum(own["flatness"], other["flatness"]),
        distances=np.sqrt(np.square(steps).sum(axis=0)),
        gaps=gaps,
    )
