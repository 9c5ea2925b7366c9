"""Breaks the near symmetry of a machined part by its small features, such as bosses and holes.

They are too small for the probes. But where a cloud lies wholly on a whole model, as a scan does on a CAD
export, every point can be tested under every symmetry, and only one pose may leave none off the surface.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ... import _registration
from ...clock import Clock
from ...geometry.points import Floats, sample_of
from ...geometry.poses import Array
from ..cloud.pyramid import Pyramid
from ..cloud.surface import Surface
from ..frames import is_proper, joined
from ..search.hypotheses import SAME_POSE, Hypotheses, tally
from ..search.pair import Pair
from ..search.state import Search
from ..search.symmetries import OnModel
from ..search.tallies import score
from .assessment import Assessment, assess

CONTAINED = 0.9  # of one cloud's probes, which the best pose lays near the model
DENSE, MOST_BORDER = 6.0, 0.04  # a whole model's points a voxel, and the share of them on a border
WIDER = 3.0  # times the cloud's extent, which the model may have. A larger one may repeat its features
MOST_TESTED, MOST_POINTS, FEW = 50_000, 200_000, 600  # points of the cloud, of the model, and of a sample
SHIFTS = np.linspace(-2.4, 2.4, 25)  # voxels, across the walls
EXACT = 0.3  # voxels from the model, within which four points in five must lie
ON, OFF = 1.7, 2.7  # times the distance within which they do
PATCH = 0.7, 5  # within so many voxels so many points are off the surface, or they are only noise
UNEXPLAINED = 0.001  # of the points, which the right pose may leave off the surface
NEIGHBOURS, ONE_SIDED = 24, 0.25  # a point is on a border if their mean is this share of their spread away
CHANCE, REFUTES = 2.0, 8.0  # points off the surface by chance, and how many times as many refute a pose
STEEPNESS = 3.0  # log odds for a factor of e in that ratio


def by_small_features(
    doubted: Assessment, clouds: tuple[Pyramid, Pyramid], clock: Clock
) -> Assessment | None:
    """None unless they leave just one pose."""
    search, best = doubted.search, doubted.best
    if best is None or search.frames.space.is_planar or best.uncertainty.constraint < 1:
        return None
    inspected = best.standing.evidence.poses
    for side in _contained(search.pair, best.refined.fit, clock):
        with clock.stage("verdict"):
            on_model = OnModel(search.pair, side, clock)
            known = on_model.of_pair(inspected[is_proper(inspected)])
            found = _only_pose(on_model, known, clouds[1 - side].cleaned.points, search.frames.voxel_size)
        if found is not None:
            return _assessed_alone(search, on_model.of_pair(found[0]), found[1], clock)
    return None


def _contained(pair: Pair, fit: np.ndarray, clock: Clock) -> Iterator[int]:
    """0 if the source lies on the target, and 1 for the reverse."""
    shares = fit["of_source"] / pair.source.fine_probe_count, fit["of_target"] / pair.target.fine_probe_count
    for side in (0, 1):
        if shares[side] >= CONTAINED and pair.surfaces[1 - side].density(clock) >= DENSE:
            extents = [
                _registration.half_extent(one.level(1.0, clock).points(), 0.9) for one in pair.surfaces
            ]
            if extents[1 - side] <= WIDER * extents[side]:
                yield side


def _only_pose(
    on_model: OnModel, known: np.ndarray, model_points: Floats, voxel_size: float
) -> tuple[np.ndarray, float] | None:
    """With its odds against the symmetries and the `known` poses."""
    clock, surfaces = on_model.clock, on_model.pair.surfaces
    own, even = (
        surfaces[k].level(Surface.fine_voxel, clock).points() for k in (on_model.side, 1 - on_model.side)
    )
    borders = _Borders(even)
    if borders.share_beyond(even) > MOST_BORDER or (poses := on_model.symmetries(known)) is None:
        return None
    model, points = _tree(sample_of(model_points, MOST_POINTS) / voxel_size), sample_of(own, MOST_TESTED)
    poses = on_model.refined(
        _on_the_right_walls(on_model.refined(poses), points, on_model.faces(), model, clock)
    )
    poses = _with_exact_symmetries(poses, on_model, points, model, even.mean(axis=0))
    signatures = [on_model.pair.signatures(on_model.of_pair(some)) for some in (known, poses)]
    is_other = np.linalg.norm(signatures[0][:, None] - signatures[1], axis=2).min(axis=1) > SAME_POSE
    poses = joined(poses, on_model.refined(known[is_other]))
    winner, odds = _unrefuted([_moved(points, pose) for pose in poses], model, borders, clock)
    return (poses[[winner]], odds) if odds > 0 else None


def _assessed_alone(search: Search, pose: np.ndarray, odds: float, clock: Clock) -> Assessment | None:
    """It must still stand by itself, and fit the hints."""
    tallies = tally(search.pair, pose, clock)
    alone = assess(replace(search, ranked=Hypotheses(pose, tallies, score(tallies))), 1.0, clock)
    if alone.best is None:
        return None
    return replace(alone, best=replace(alone.best, standing=replace(alone.best.standing, over_others=odds)))


class _Borders:
    """Where a cloud of evenly spaced points ends, so that its surface may go on unseen."""

    def __init__(self, points: Floats) -> None:
        self._points, self._tree = points, _tree(points)

    def share_beyond(self, points: Floats) -> float:
        """Of these points, whose nearest is on a border or a lone scan line."""
        nearest = self._points[self._tree.query(sample_of(points, FEW), eps=0.2)[1]]
        around = self._points[self._tree.query(nearest, min(NEIGHBOURS, len(self._points)))[1]]
        mean = around.mean(axis=1, keepdims=True)
        variances, axes = np.linalg.eigh(np.einsum("kni,knj->kij", around - mean, around - mean) / NEIGHBOURS)
        offsets = np.einsum("ki,kij->kj", mean[:, 0] - nearest, axes[:, :, 1:])
        is_one_sided = np.square(offsets).sum(axis=1) > ONE_SIDED**2 * variances.sum(axis=1)
        return float((is_one_sided | (variances[:, 1] < ONE_SIDED * variances[:, 2])).mean())


def _on_the_right_walls(
    poses: np.ndarray, points: Floats, faces: Array, model: Any, clock: Clock
) -> np.ndarray:
    """ICP may have laid the outside of a thin wall on its inside, and the pose would fail for that alone."""
    poses, few = poses.copy(), sample_of(points, FEW)
    for pose in poses:
        for face in faces[:4]:
            shifts = SHIFTS[:, None] * (pose["rotation"] @ face)
            costs = _distances(model, _moved(few, pose) + shifts[:, None], 2 * EXACT, clock).mean(axis=1)
            pose["translation"] += shifts[costs.argmin()]
    return poses


def _with_exact_symmetries(
    poses: np.ndarray, on_model: OnModel, points: Floats, model: Any, centre: Floats
) -> np.ndarray:
    """A symmetry of the model leaves its centre in place, so the best pose gives each a second start."""
    few, clock = sample_of(points, 4 * FEW), on_model.clock

    def costs(some: np.ndarray) -> Array:
        return np.array([_distances(model, _moved(few, pose), 2 * EXACT, clock).mean() for pose in some])

    best, others = poses[(before := costs(poses)).argmin()], poses.copy()
    others["translation"] = centre - poses["rotation"] @ (best["rotation"].T @ (centre - best["translation"]))
    others = on_model.refined(others)
    return np.where(costs(others) < before, others, poses)


def _unrefuted(copies: list[Floats], model: Any, borders: _Borders, clock: Clock) -> tuple[int, float]:
    """The copy of the cloud with the fewest points off the surface, and its odds against the others."""
    distances = [_distances(model, points, 2 * OFF * EXACT, clock) for points in copies]
    if (usual := float(np.quantile(distances, 0.8, axis=1).min())) > EXACT:
        return 0, -math.inf
    off = [_in_patches(copies[0], one > OFF * usual, clock) for one in distances]
    winner, counts = int(np.sum(off, axis=1).argmin()), list[float]()
    for points, is_off in zip(copies, off, strict=True):
        if np.square(points - copies[winner]).sum(axis=1).mean() > (OFF * usual) ** 2:
            against = points[is_off & (distances[winner] < ON * usual)]
            counts.append(len(against) and len(against) * (1 - borders.share_beyond(against)))
    if min(counts, default=0) == 0 or off[winner].mean() > UNEXPLAINED:
        return winner, -math.inf
    return winner, STEEPNESS * math.log(min(counts) / (off[winner].sum() + CHANCE) / REFUTES)


def _in_patches(points: Floats, is_off: np.ndarray, clock: Clock) -> np.ndarray:
    if len(off := points[is_off]):
        radius, count = PATCH
        is_off[is_off] = _tree(off).query(off, [count], workers=clock.limits()[0])[0][:, 0] < radius
    return is_off


def _moved(points: Floats, pose: np.ndarray) -> Floats:
    return points @ pose["rotation"].T + pose["translation"]


def _distances(tree: Any, points: np.ndarray, most: float, clock: Clock) -> Array:
    return tree.query(points, distance_upper_bound=most, workers=clock.limits()[0])[0].clip(max=most)


def _tree(points: np.ndarray) -> Any:
    from scipy.spatial import cKDTree

    return cKDTree(points, balanced_tree=False)
