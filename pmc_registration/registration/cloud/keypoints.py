"""Chooses where to describe and to probe a surface: evenly, but sparing whatever faces one common way."""

import numpy as np

from ...geometry.points import Floats

FEWEST = 1200  # or every point of a smaller cloud
SIDE = 7  # bins along each of the three cube faces on which normals are counted
ALIKE = 0.94  # the cosine within which two normals face the same way
RARE = 0.03  # a share of the normals below which a direction earns no further weight


def _alike_bins() -> np.ndarray:
    u, v = np.meshgrid(*2 * [(np.arange(SIDE) + 0.5) * 2 / SIDE - 1], indexing="ij")
    face = np.stack([np.ones_like(u), u, v], axis=-1).reshape(-1, 3)
    centres = np.vstack([np.roll(face, axis, axis=1) for axis in range(3)])
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    return (np.abs(np.einsum("ik,jk->ij", centres, centres)) > ALIKE).astype(float)


_ALIKE_BINS = _alike_bins()


def rarity(normals: Floats) -> np.ndarray:
    """High where few normals face the same way. Ground and long walls, which fit anywhere, are low."""
    x, y, z = np.ascontiguousarray(normals.T)
    use_y, use_z = np.abs(y) > np.abs(x), np.abs(z) > np.maximum(np.abs(x), np.abs(y))

    def by_face(on_x: np.ndarray | int, on_y: np.ndarray | int, on_z: np.ndarray | int) -> np.ndarray:
        return np.where(use_z, on_z, np.where(use_y, on_y, on_x))

    scale = 0.4999 * SIDE / by_face(x, y, z)
    u, v = ((along * scale + SIDE / 2).astype(np.intp) for along in (by_face(y, z, x), by_face(z, x, y)))
    bins = (by_face(0, 1, 2) * SIDE + u) * SIDE + v
    alike = np.einsum("ij,j->i", _ALIKE_BINS, np.bincount(bins, minlength=len(_ALIKE_BINS)))
    return (1 / (alike / max(len(bins), 1) + RARE))[bins]


def chances_of(weights: np.ndarray, share: float, fewest: int = FEWEST) -> np.ndarray:
    """Each point's chance to be a keypoint."""
    wanted = max(share * len(weights), fewest)
    if wanted >= len(weights):
        return np.ones(len(weights))
    chances = weights
    for _ in range(4):
        chances = np.minimum(chances * (wanted / chances.sum()), 1)
    return chances


def choose_keypoints(weights: np.ndarray, share: float, fewest: int = FEWEST) -> np.ndarray:
    """Ascending indices. Points come in Morton order, so sampling systematically spreads them in space."""
    counts = np.cumsum(chances_of(weights, share, fewest)).astype(np.intp)
    return np.flatnonzero(np.diff(counts, prepend=0)).astype(np.int32)
