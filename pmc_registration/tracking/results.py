"""Reading and restating a `Registration` whose source is a scan in a map."""

from dataclasses import replace

import numpy as np

from ..geometry.poses import IDENTITY, Array, invert, transform_points
from ..registration import Registration


def open_poses(result: Registration) -> Array:
    """(N, 4, 4): the poses that a refusal leaves open."""
    poses = [result.transform, *(other.transform for other in result.alternatives)]
    return np.reshape(poses if result.overlap and not result.accepted else [], (-1, 4, 4))


def for_source(result: Registration, T_source_other: Array) -> Registration:
    """The poses and matches, for another frame of the source. The covariance stays, as for a small step."""
    if T_source_other is IDENTITY:
        return result
    others = tuple(replace(one, transform=one.transform @ T_source_other) for one in result.alternatives)
    if len(matches := result.matches):
        matches = np.stack([transform_points(invert(T_source_other), matches[:, 0]), matches[:, 1]], axis=1)
    return replace(result, transform=result.transform @ T_source_other, alternatives=others, matches=matches)
