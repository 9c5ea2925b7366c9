"""Matches between keypoints, and the graph of those that agree."""

import numpy as np

from ... import _registration
from ...clique import Graph
from ...clique.graph import empty_bits
from ...clock import Clock
from ...geometry.spaces import Space
from ..cloud.surface import Features
from ..hints import GRAVITY_ERROR, Hints
from ..profiles import Recipe
from .hypotheses import AGREES_WITHIN

EPSILON = 1.5  # voxels by which two lengths may differ: each end of a match is about one voxel out
ANGLE_TOLERANCE = 0.17  # in cosines, about 10 degrees on flat patches
SAME_NORMAL = 0.8  # the cosine from which the two ends of a match face one way under a pose
LOPSIDED = 4  # a cloud with this many times the keypoints is a map, and most of it has no partner
PARTNERS_IN_A_MAP = 3  # for each keypoint of the scan, since the map proposes none


def match(source: Features, target: Features, recipe: Recipe, hints: Hints, clock: Clock) -> np.ndarray:
    """Match records: nearest descriptors from both sides, the mutual ones first, then by distance."""
    sizes = len(source.keypoints), len(target.keypoints)
    partners = [_partners(*sizes, recipe), _partners(*sizes[::-1], recipe)]
    sides = []
    for own, k, from_target in zip((source, target), partners, (False, True), strict=True):
        places = own.keypoints["point"]
        sides.append((own.descriptors, k, hints.gates(places if k else places[:0], from_target), places))
    found = []
    for side, nearest in enumerate(_registration.nearest_descriptors(sides, clock.limits())):
        rows = np.flatnonzero(nearest["index"] >= 0)
        ends = rows // max(partners[side], 1), nearest["index"][rows].astype(np.int64)
        found.append((ends[side] * sizes[1] + ends[1 - side]) << 16 | nearest["cost"][rows])
    entries = np.sort(np.concatenate(found))
    twice = np.append(entries[1:] == entries[:-1], False)[: len(entries)]
    first = ~np.roll(twice, 1)
    entries, mutual = entries[first], twice[first]
    ranked = np.sort((~mutual << 16 | entries & 0xFFFF) << 32 | np.arange(len(entries)))
    pairs = entries[ranked[: recipe.matches] & 0xFFFFFFFF] >> 16
    matches = np.empty(len(pairs), _registration.MATCH)
    matches["source"] = source.keypoints.take(pairs // sizes[1])
    matches["target"] = target.keypoints.take(pairs % sizes[1])
    matches["rise"] = hints.rise(matches["source"]["point"], matches["target"]["point"])
    return matches


def _partners(own: int, other: int, recipe: Recipe) -> int:
    """How many each of `own` keypoints seeks among `other`."""
    if own > LOPSIDED * other:
        return 0
    return recipe.partners * (PARTNERS_IN_A_MAP if other > LOPSIDED * own else 1)


def support(matches: np.ndarray, poses: np.ndarray) -> np.ndarray:
    """How many of the matches agree with each pose, in their places and in their normals."""
    source, target, backwards = matches["source"], matches["target"], poses["rotation"].transpose(0, 2, 1)
    gaps = source["point"] @ backwards + poses["translation"][:, None] - target["point"]
    cosines = np.einsum("kij,ij->ki", source["normal"] @ backwards, target["normal"])
    cosines = np.where(source["sided"] > 0, cosines, abs(cosines))
    return ((np.einsum("kij,kij->ki", gaps, gaps) < AGREES_WITHIN**2) & (cosines > SAME_NORMAL)).sum(axis=1)


def compatibility_graph(matches: np.ndarray, recipe: Recipe, space: Space, clock: Clock) -> Graph:
    """The paper's consistency graph, less the edges that normals or gravity rule out."""
    bits = empty_bits(len(matches))
    rules = EPSILON * recipe.voxel, ANGLE_TOLERANCE, GRAVITY_ERROR
    _registration.fill_compatibility_graph(matches, rules, space.is_planar, bits, clock.limits())
    return Graph(bits)
