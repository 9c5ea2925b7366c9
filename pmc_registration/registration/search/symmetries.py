"""Every pose that lays a cloud on a whole model of it: those that the model's flat faces allow."""

import math
from dataclasses import dataclass
from itertools import permutations

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.points import Floats, sample_of
from ...geometry.poses import Array, make_pose
from ..frames import inverses, packed
from .hypotheses import SAME_POSE, align
from .pair import Pair

MOST_FACES, SAME_WAY = 12, 0.1  # ways that a surface mostly faces, and the radians that make one
NORMALS, FEWEST_ALIKE = 1000, 20  # that are looked at, and that make a face
MOST_ROTATIONS, MOST_POSES = 96, 32  # beyond which it is as good as round
FITTING = 0.75  # of the best count of probes on the model: a pose with less is no symmetry


@dataclass(frozen=True, eq=False)
class OnModel:
    """A pair of which one side lies on the other. Its poses are from that side to the model."""

    pair: Pair
    side: int
    clock: Clock

    def of_pair(self, poses: np.ndarray) -> np.ndarray:
        """From the source to the target, and back."""
        return inverses(poses) if self.side else poses

    def faces(self) -> Array:
        return _faces(self._models[0].probes()["normal"])

    def symmetries(self, known: np.ndarray) -> np.ndarray | None:
        """Distinct, and with those of the `known` that fit as well. None if they cannot be listed."""
        (own, model), limits = self._models, self.clock.limits
        starts = _rotations(self.faces(), _faces(model.probes()["normal"]))
        if not 0 < len(starts) <= MOST_ROTATIONS:
            return None
        grid = self.pair.surfaces[1 - self.side].occupancy(self.clock)
        found = [_registration.find_translations(own, grid, one[None], 3, limits())["pose"] for one in starts]
        poses = np.concatenate(
            [self.of_pair(known), align(self.pair, self.of_pair(np.concatenate(found)), self.clock)]
        )
        counts = _registration.count_on(model, own.probes(), self.of_pair(poses), limits())
        order = np.argsort(-counts, kind="stable")[: int((counts >= FITTING * counts.max()).sum())]
        backwards = not self.pair.source_is_smaller
        rows = _registration.distinct(poses, order, self.pair.landmarks, backwards, SAME_POSE, MOST_POSES)
        return self.of_pair(poses[rows]) if len(rows) < MOST_POSES else None

    def refined(self, poses: np.ndarray) -> np.ndarray:
        models, limits = (self.pair.source, self.pair.target), self.clock.limits
        found = [_registration.align_finely(*models, one[None], limits())[0] for one in self.of_pair(poses)]
        return self.of_pair(np.concatenate([poses[:0], *found]))

    @property
    def _models(self) -> tuple[_registration.Model, _registration.Model]:
        return (self.pair.target, self.pair.source) if self.side else (self.pair.source, self.pair.target)


def _rotations(own: Array, others: Array) -> np.ndarray:
    """Pose records that lay the two largest of the own faces on any two others at the same angle."""
    if (second := next((one for one in own[1:] if abs(one @ own[0]) < 0.9), None)) is None:
        return packed(np.empty((0, 4, 4)))
    frame, angle = _frame(own[0], second), math.acos(own[0] @ second)
    alike = [
        make_pose(_frame(a, b) @ frame.T, 0)
        for a, b in permutations([*others, *-others], 2)
        if abs(math.acos(np.clip(a @ b, -1, 1)) - angle) < SAME_WAY
    ]
    return packed(np.array(alike))


def _faces(normals: Floats) -> Array:
    """The commonest directions, up to their sign."""
    left, faces = sample_of(normals, NORMALS).astype(float), list[Array]()
    while len(left) >= FEWEST_ALIKE and len(faces) < MOST_FACES:
        cosines = left @ left.T
        is_alike = np.abs(cosines) > math.cos(SAME_WAY)
        if is_alike[row := int(is_alike.sum(axis=1).argmax())].sum() < FEWEST_ALIKE:
            break
        mean = (cosines[row] * is_alike[row]) @ left
        faces.append(mean / np.linalg.norm(mean))
        left = left[np.abs(cosines[row]) < math.cos(3 * SAME_WAY)]
    return np.reshape(faces, (-1, 3))


def _frame(first: Array, second: Array) -> Array:
    third = np.cross(first, second)
    third /= np.linalg.norm(third)
    return np.column_stack([first, np.cross(third, first), third])
