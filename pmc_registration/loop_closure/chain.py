"""The path through the keyframes, and the uncertain motion between any two of them, in constant time."""

import numpy as np
from numpy.typing import ArrayLike

from ..config.loop_closure import LoopSettings
from ..geometry.covariance import diagonal_covariance, mapped
from ..geometry.motions import Motion, adjoint, twist
from ..geometry.poses import Array, extent, invert

# The random part of the drift equals the steady part after this many metres, and outweighs it before.
RANDOM_WALK_LENGTH = 400.0
# One σ of a step that scan matching could not confirm: a share of its own motion, and radians besides.
UNCONFIRMED_SHARE, UNCONFIRMED_TURN = 0.1, 0.02
# Radians of turn that count as a metre of path: turning on the spot drifts too.
TURN_PER_METRE = 0.5
# Steps to each side over which the odometry is judged: enough for a bias to stand out from the noise.
AUDIT_STEPS = 20
# The share of the path (one σ) by which scan matching may creep, as sparse rings make it in a tunnel.
CREEP = 0.05
# One σ, in metres and radians, by which a jolt during a scan may throw the matcher off.
JOLT = 0.15, 0.02

_ROW = np.dtype(
    [
        ("session", np.int64),
        ("confirmed", np.bool_),
        ("path", np.float64),
        ("odometry", np.float64, (4, 4)),
        ("step", np.float64, (4, 4)),
        ("matched", np.float64, (4, 4)),
        ("noise", np.float64, (6, 6)),
        ("lever", np.float64, (6, 6)),
    ]
)


class Chain:
    """Two poses a keyframe: the caller's odometry, and the same steps as scan matching found them.

    Motions come from the matched poses, so they hold however badly the odometry drifts. Where the two
    disagree either may be wrong, and the covariance stretches from one to the other. A session is a run with
    one odometry origin.
    """

    def __init__(self, settings: LoopSettings) -> None:
        self._drift = diagonal_covariance(
            settings.translation_drift / 100, np.radians(settings.rotation_drift)
        )
        self._rows = np.zeros(64, _ROW)
        self._count = 0

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, column: str) -> np.ndarray:
        """By keyframe: session, confirmed, path (metres into the session), odometry, step or matched."""
        return self._rows[column][: self._count]

    def append(self, session: int, odometry: Array, step: Array, confirmed: bool) -> None:
        """`step` is the keyframe's pose in the frame of the one before, and unused at a session's start."""
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros_like(self._rows)])
        last = self._rows[self._count - 1]
        if not self._count or last["session"] != session:
            row = (session, False, 0.0, odometry, np.eye(4), np.eye(4), 0.0, 0.0)
        else:
            length, turn = extent(step)
            matched, effort = last["matched"] @ step, length + turn / TURN_PER_METRE
            noise = self._drift * RANDOM_WALK_LENGTH * effort
            if not confirmed:
                noise += diagonal_covariance(
                    UNCONFIRMED_SHARE * length, UNCONFIRMED_SHARE * turn + UNCONFIRMED_TURN
                )
            # Summed in the session's frame, so that any stretch's share is a difference of two rows.
            to_session = adjoint(matched)
            sums = last["noise"] + mapped(to_session, noise), last["lever"] + to_session * length
            row = (session, confirmed, last["path"] + length, odometry, step, matched, *sums)
        self._rows[self._count] = row
        self._count += 1

    def between(self, parents: ArrayLike, children: ArrayLike) -> Motion:
        """T_parent_child for keyframes of one session. The indices broadcast."""
        matched, dispute = self._compare(parents, children)
        error = twist(dispute)
        return Motion(matched.pose, matched.covariance + error[..., :, None] * error[..., None, :])

    def mended(self) -> Array:
        """The odometry, with the matched steps in place of its own wherever the scans prove it wrong."""
        sessions, odometry, rows = self["session"], self["odometry"], np.arange(len(self))
        starts, ends = np.searchsorted(sessions, sessions), np.searchsorted(sessions, sessions, "right") - 1
        rows = rows[rows > starts]
        if not len(rows):
            return odometry.copy()
        around = np.maximum(rows - AUDIT_STEPS, starts[rows]), np.minimum(rows + AUDIT_STEPS, ends[rows])
        wrong = rows[self._disproved(*around) | self._disproved(rows - 1, rows)]
        corrections = {k: odometry[k - 1] @ self["step"][k] @ invert(odometry[k]) for k in wrong}
        poses = odometry.copy()
        correction = np.eye(4)
        for k in range(min(corrections, default=len(self)), len(self)):
            correction = np.eye(4) if k == starts[k] else correction @ corrections.get(k, np.eye(4))
            poses[k] = correction @ odometry[k]
        return poses

    def _disproved(self, parents: np.ndarray, children: np.ndarray) -> np.ndarray:
        matched, dispute = self._compare(parents, children)
        lengths = (self["path"][children] - self["path"][parents])[:, None, None]
        creep = diagonal_covariance(CREEP, 0) * lengths**2
        return ~Motion(dispute, matched.covariance + creep + diagonal_covariance(*JOLT)).closes()

    def _compare(self, parents: ArrayLike, children: ArrayLike) -> tuple[Motion, Array]:
        """The matched motions with their own noise, and what takes them to the odometry's."""
        parents, children = np.broadcast_arrays(parents, children)
        parent, child = self._rows[parents], self._rows[children]
        T_parent_session = invert(parent["matched"])
        pose = T_parent_session @ child["matched"]
        noise = (child["noise"] - parent["noise"]) * np.sign(children - parents)[..., None, None]
        steady = mapped(child["lever"] - parent["lever"], self._drift)
        dispute = invert(parent["odometry"]) @ child["odometry"] @ invert(pose)
        return Motion(pose, mapped(adjoint(T_parent_session), noise + steady)), dispute
