"""Which of many clouds are likely to overlap, without registering any.

Each cloud's descriptors are summed into one vector, by their offsets from the nearest of a few typical ones
(VLAD: Jégou et al., "Aggregating local descriptors into a compact image representation").
"""

from collections.abc import Sequence

import numpy as np

from ..clock import Clock
from ..geometry.points import Floats, sample_of
from .cloud.prepared import PreparedCloud, rough_descriptors

WORDS = 64  # typical descriptors
SAMPLE, ROUNDS = 4000, 4  # descriptors from which k-means finds those, and its steps


def likeness(clouds: Sequence[PreparedCloud], voxel_size: float, clock: Clock) -> Floats:
    """(N, N), from -1 to 1. Every cloud must have enough points for a voxel size."""
    described = [rough_descriptors(cloud, voxel_size, clock) for cloud in clouds]
    sample = sample_of(np.vstack(described), SAMPLE).astype(np.float32)
    if not len(sample):
        return np.zeros((len(clouds), len(clouds)), np.float32)
    words = sample_of(sample, WORDS)
    for _ in range(ROUNDS):
        nearest = _nearest(sample, words)
        words = (_sums(sample, nearest, len(words)) + words) / (_sums(1, nearest, len(words)) + 1)
    vectors = np.array([_aggregated(own.astype(np.float32), words) for own in described])
    return np.einsum("ik,jk->ij", vectors, vectors)  # a matrix product would wake BLAS threads


def _nearest(descriptors: Floats, words: Floats) -> np.ndarray:
    return (np.square(words).sum(axis=1) - 2 * np.einsum("ik,jk->ij", descriptors, words)).argmin(axis=1)


def _sums(values: Floats | int, groups: np.ndarray, count: int) -> Floats:
    sums = np.zeros((count, *(np.shape(values)[1:] or (1,))), np.float32)
    np.add.at(sums, groups, values)
    return sums


def _aggregated(descriptors: Floats, words: Floats) -> Floats:
    """The root keeps a wall's many like descriptors from outweighing all else."""
    nearest = _nearest(descriptors, words)
    offsets = descriptors - words[nearest]
    sums = _sums(offsets / (np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-6), nearest, len(words))
    vector = np.copysign(np.sqrt(np.abs(sums)), sums).ravel()
    return vector / (np.linalg.norm(vector) + 1e-6)
