"""An undirected graph as one bit a pair."""

import operator

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _clique

MAX_VERTICES = _clique.MAX_VERTICES

Bits = NDArray[np.uint64]


def empty_bits(size: int) -> Bits:
    """The matrix of a graph with no edges. Rows are whole 512-bit vectors."""
    if not 0 <= operator.index(size) <= MAX_VERTICES:
        raise ValueError(
            f"a graph has from 0 to {MAX_VERTICES:,} vertices (matches), not {size:,}: it takes N²/8 bytes"
        )
    return np.zeros((size, (size + 511) // 512 * 8), dtype=np.uint64)


class Graph:
    """Immutable. Comes from `consistency_graph`, `read_dimacs`, `from_edges` or `from_adjacency`."""

    def __init__(self, bits: Bits) -> None:
        """Internal: takes over a symmetric matrix from `empty_bits` with an empty diagonal."""
        bits.flags.writeable = False
        self.bits = bits

    @classmethod
    def from_edges(cls, size: int, edges: ArrayLike) -> "Graph":
        """`edges` is (E, 2), with vertices from 0. Loops and repeats are ignored."""
        bits = empty_bits(size)
        pairs = np.asarray(edges)
        if pairs.size == 0:
            return cls(bits)
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu":
            raise ValueError(f"edges must be (E, 2) whole numbers, not {pairs.shape} of {pairs.dtype}")
        if pairs.min() < 0 or pairs.max() >= size:
            raise ValueError(f"edges must join vertices from 0 to {size - 1}")
        pairs = pairs[pairs[:, 0] != pairs[:, 1]].astype(np.int64)
        for rows, columns in (pairs.T, pairs.T[::-1]):
            np.bitwise_or.at(bits.view(np.uint8), (rows, columns >> 3), (1 << (columns & 7)).astype(np.uint8))
        return cls(bits)

    @classmethod
    def from_adjacency(cls, adjacency: ArrayLike) -> "Graph":
        """From a symmetric N x N matrix of truth values. The diagonal is ignored."""
        matrix = np.array(adjacency, dtype=bool)
        if matrix.ndim != 2 or not np.array_equal(matrix, matrix.T):
            raise ValueError("adjacency must be a square, symmetric matrix")
        np.fill_diagonal(matrix, False)
        bits = empty_bits(len(matrix))
        packed = np.packbits(matrix, axis=1, bitorder="little")
        bits.view(np.uint8)[:, : packed.shape[1]] = packed
        return cls(bits)

    def __len__(self) -> int:
        return len(self.bits)

    def __repr__(self) -> str:
        return f"Graph({len(self)} vertices, {self.edge_count} edges)"

    @property
    def edge_count(self) -> int:
        """Each edge once."""
        return _clique.edge_count(self.bits)

    def adjacency(self) -> NDArray[np.bool_]:
        """N x N, at one byte a pair."""
        return np.unpackbits(self.bits.view(np.uint8), axis=1, count=len(self), bitorder="little").view(bool)

    def edges(self) -> NDArray[np.int64]:
        """(E, 2), the lower vertex first."""
        return np.argwhere(np.triu(self.adjacency()))
