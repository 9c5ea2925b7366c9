"""The path through the keyframes, and the uncertain motion between any two of them, in constant time."""

from copy import copy
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..config.loop_closure import LoopSettings
from ..geometry.covariance import diagonal_covariance, mapped
from ..geometry.motions import Motion, adjoint, twist
from ..geometry.poses import Array, extent, invert
from ..odometry.drift import effort

# The random part of the drift equals the steady part after this many metres, and outweighs it before.
RANDOM_WALK_LENGTH = 400.0
# One σ of a step that scan matching could not confirm: a share of its own motion, and radians besides.
UNCONFIRMED_SHARE, UNCONFIRMED_ROTATION = 0.1, 0.02
# How many times its own variance the gate allows a step: errors of neighbouring steps do not average out.
KINDRED = 4.0
# Of the variance that the gate allows for drift, the share that a pose graph expects.
GRAPH_SHARE = 0.1
# The sine of a slope that no ramp has.
STEEP = 0.5

_ROW = np.dtype(
    [
        ("session", np.int64),
        ("confirmed", np.bool_),
        ("path", np.float64),
        ("effort", np.float64),
        ("odometry", np.float64, (4, 4)),
        ("step", np.float64, (4, 4)),
        ("covariance", np.float64, (6, 6)),
        ("matched", np.float64, (4, 4)),
        ("noise", np.float64, (6, 6)),
        ("lever", np.float64, (6, 6)),
        ("lifted", np.float64),
        ("gravity", np.float64, (3,)),
    ]
)


class Chain:
    """Two poses a keyframe: the caller's odometry, and the same steps as scan matching mended them.

    Motions come from the matched poses, so they hold however badly the odometry drifts. Where the two
    disagree either may be wrong, and the covariance stretches from one to the other. A session is a run with
    one odometry origin.
    """

    def __init__(self, settings: LoopSettings) -> None:
        drifts = settings.translation_drift / 100, np.radians(settings.rotation_drift)
        self._drift = diagonal_covariance(*drifts)
        self._rows = np.zeros(64, _ROW)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, column: str) -> np.ndarray:
        """By keyframe, a column of `_ROW`.

        `path` is in metres into the session, and `lifted` is the height gained in it that no scan saw.
        `gravity` is the way down in the sensor's frame, and zero until it is filled in.
        """
        return self._rows[column][: self._count]

    def sessions(self) -> list[tuple[int, int]]:
        """The first row of each, and the one after its last."""
        return list(pairwise([*np.unique(self["session"], return_index=True)[1].tolist(), self._count]))

    def part(self, first: int, end: int) -> "Chain":
        """Some of the rows, to be read only."""
        part = copy(self)
        part._rows, part._count = self._rows[first:end], end - first
        return part

    def append(self, session: int, odometry: Array, step: Motion, confirmed: bool) -> None:
        """`step` is the keyframe's pose in the frame of the one before, and unused at a session's start."""
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        last = self._rows[self._count - 1]
        if not self._count or last["session"] != session:
            row = (session, False, 0.0, 0.0, odometry, np.eye(4), np.eye(6), np.eye(4), *np.zeros(4))
        else:
            length, matched = extent(step.pose)[0], last["matched"] @ step.pose
            spent, path = effort(step.pose), last["path"] + length
            # Summed in the session's frame, so that any stretch's share is a difference of two rows.
            to_session = adjoint(matched)
            noise = mapped(to_session, self._drift * RANDOM_WALK_LENGTH * spent)
            noise += KINDRED * mapped(adjoint(last["matched"]), step.covariance)
            rise = last["odometry"][2, :3] @ step.pose[:3, 3]
            lifted = last["lifted"] + rise * (not confirmed and abs(rise) > STEEP * length)
            sums = last["noise"] + noise, last["lever"] + to_session * length, lifted, 0.0
            row = (session, confirmed, path, spent, odometry, step.pose, step.covariance, matched, *sums)
        self._rows[self._count] = row
        self._count += 1

    def steps(self) -> Motion:
        """Into each keyframe, as edges of a pose graph."""
        drift = self._drift * GRAPH_SHARE * RANDOM_WALK_LENGTH * self["effort"][:, None, None]
        return Motion(self["step"], self["covariance"] + drift)

    def between(self, parents: ArrayLike, children: ArrayLike) -> Motion:
        """T_parent_child for keyframes of one session. The indices broadcast."""
        parents, children = np.broadcast_arrays(parents, children)
        parent, child = self._rows[parents], self._rows[children]
        T_parent_session = invert(parent["matched"])
        pose = T_parent_session @ child["matched"]
        noise = (child["noise"] - parent["noise"]) * np.sign(children - parents)[..., None, None]
        steady = mapped(child["lever"] - parent["lever"], self._drift)
        dispute = twist(invert(parent["odometry"]) @ child["odometry"] @ invert(pose))
        stretch = dispute[..., :, None] * dispute[..., None, :]
        return Motion(pose, mapped(adjoint(T_parent_session), noise + steady) + stretch)


def unconfirmed_covariance(step: Array) -> Array:
    length, angle = extent(step)
    return diagonal_covariance(UNCONFIRMED_SHARE * length, UNCONFIRMED_SHARE * angle + UNCONFIRMED_ROTATION)
