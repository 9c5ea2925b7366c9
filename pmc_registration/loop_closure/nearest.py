"""Nearest neighbours in a set that only grows."""

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.poses import Array


class GrowingIndex:
    """k-d trees of 1, 2, 4 and so on rows, merged like a counter's digits, so no insertion rebuilds all."""

    def __init__(self) -> None:
        self._trees: list[cKDTree] = []

    def __len__(self) -> int:
        return sum(tree.n for tree in self._trees)

    def append(self, row: Array) -> None:
        rows = np.array([row], dtype=np.float64)
        while self._trees and self._trees[-1].n == len(rows):
            rows = np.vstack([self._trees.pop().data, rows])
        self._trees.append(cKDTree(rows))

    def nearest(self, query: Array, count: int, slack: float = 0.0) -> tuple[np.ndarray, Array]:
        """Up to `count` rows and their distances, nearest first. They may be 1 + `slack` times too far."""
        rows, distances, offset = [np.zeros(0, int)], [np.zeros(0)], 0
        for tree in self._trees:
            distance, row = tree.query(query, min(count, tree.n), eps=slack)
            rows.append(np.atleast_1d(row) + offset)
            distances.append(np.atleast_1d(distance))
            offset += tree.n
        order = np.argsort(np.concatenate(distances), kind="stable")[:count]
        return np.concatenate(rows)[order], np.concatenate(distances)[order]
