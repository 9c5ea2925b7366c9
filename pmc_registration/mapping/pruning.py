"""A map that stops growing: a keyframe lets its points go once later passes have seen the same again."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.poses import Array
from .cleaning import Placed
from .keyframes import Keyframes

# Later passes that must have seen the same. With fewer, one blocked view could leave a hole.
PASSES = 2
# Typical ranges of path between two passes.
APART = 2.0
# Keyframe spacings, and the cosine of the angle, within which a sensor has the same view.
SAME_PLACE, SAME_WAY = 1.5, 0.7
# Of the points that a keyframe observes in its own scan, the share that a later one must observe too.
COVERED = 0.7
SAMPLE = 500  # points


def prune(keyframes: Keyframes, poses: Array, groups: np.ndarray, since: int) -> int:
    """Around the keyframes from `since` on. `groups` says which poses share a frame. Returns how many."""
    items, sessions, path = keyframes.items, keyframes.chain["session"], keyframes.chain["path"]
    rows = np.array([row for row, keyframe in enumerate(items) if len(keyframe.points)])
    tree = cKDTree(poses[rows, :3, 3])

    def same_view(row: int) -> np.ndarray:
        near = rows[tree.query_ball_point(poses[row, :3, 3], SAME_PLACE * keyframes.spacing(row))]
        cosines = (np.einsum("kij,ij->k", poses[near, :3, :3], poses[row, :3, :3]) - 1) / 2
        near = near[(cosines > SAME_WAY) & (groups[near] == groups[row])]
        return near[np.argsort(np.linalg.norm(poses[near, :3, 3] - poses[row, :3, 3], axis=1))]

    def later_passes(row: int) -> list[int]:
        """The nearest keyframe of each."""
        found, apart = [row], APART * items[row].typical_range
        for other in same_view(row).tolist():
            is_apart = (sessions[found] != sessions[other]) | (np.abs(path[found] - path[other]) > apart)
            if other > row and is_apart.all():
                found.append(other)
        return found[1:]

    def placed(row: int) -> Placed:
        return Placed(items[row], poses[row], int(sessions[row]))

    before = keyframes.pruned
    for row in sorted({old for new in rows[rows >= since] for old in same_view(new).tolist() if old < new}):
        if len(later := later_passes(row)) >= PASSES and _covers(list(map(placed, later)), placed(row)):
            items[row].let_go()
            keyframes.pruned += 1
    return keyframes.pruned - before


def _covers(later: list[Placed], old: Placed) -> bool:
    """A point that is now seen through is covered too: it has gone."""
    points = old.points()
    sample = (points[:: len(points) // SAMPLE + 1] - old.place).astype(np.float32)
    own, *theirs = (one.observe(sample, old.place)[0] for one in (old, *later))
    return bool(np.isin(own, np.concatenate(theirs)).sum() >= COVERED * len(own))
