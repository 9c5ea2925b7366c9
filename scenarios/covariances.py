"""Checks of a covariance: against the truth on simulated scans, and round cycles of three real ones."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import combinations, islice
from pathlib import Path
from typing import Any

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.covariance import error_vector
from pmc_registration.geometry.motions import Motion
from pmc_registration.geometry.poses import Array, invert, make_pose, rotation_from_vector
from pmc_registration.simulation import Street, sensor_pose

from .drives import scan_files
from .pairs import load_pairs, loader, prepared

CHI2_95, CHI2_MEDIAN = 12.59, 5.35  # six degrees of freedom
Case = tuple[Array, Array, Array]
Triple = tuple[Path, ...]

# By the start of a group's name in the tables of pairs.
IN_TABLES = {
    "64-beam LiDAR (KITTI)": ("kitti",),
    "laser scanner on a tripod (ETH)": ("eth",),
    "solid-state LiDAR (E1R)": ("e1r_office_scan",),
    "LiDAR in a hall (BALM)": ("balm_hall",),
    "maps of a mine": ("mine_tunnel",),
    "fused depth frames (3DMatch)": ("3dmatch",),
    "raw depth frames (Kinect)": ("kinect_frames",),
    "range scans of objects": ("bunny", "dragon", "parasaurolophus"),
}
ALONG_DRIVES = {
    "32-beam LiDAR (NCLT)": ("nclt_loop", "nclt_20130110"),
    "Livox Mid-360": ("mid360_campus",),
    "LiDAR in an orchard": ("orchard",),
}


def _in_a_street(beams: int, noise: float, seed: int) -> Iterator[tuple[Array, Array]]:
    """Scans and their poses: two that are 1 to 15 m apart, and one half way."""
    street, rng = Street(seed), np.random.default_rng([seed, beams])
    for i, x in enumerate(rng.uniform(1, 15) * np.array([1, 0, 0.5])):
        pose = sensor_pose(x, rng.uniform(-2, 2), rng.uniform(0, 2 * np.pi))
        pose = pose @ make_pose(rotation_from_vector(rng.normal(0, 0.03, 3)), 0)
        yield street.scan(pose, beams, noise=noise, seed=2 * seed + i), pose


def simulated(beams: int, noise: float, seeds: Iterable[int]) -> Iterator[Case]:
    """Each pair is in a street of its own."""
    for seed in seeds:
        (source, a), (target, b) = islice(_in_a_street(beams, noise, seed), 2)
        yield source, target, invert(b) @ a


def simulated_misses(beams: int, noise: float, seeds: Iterable[int]) -> Array:
    """As `squared_misses`, with a third scan added to each pair of `simulated`."""
    cycles = ([pmc.prepare(points) for points, _ in _in_a_street(beams, noise, seed)] for seed in seeds)
    return np.array(list(_misses(cycles, _motion)))


def squared_errors(cases: Iterable[Case]) -> Array:
    """The squared Mahalanobis distances of the accepted poses from the truth."""
    found = []
    for source, target, truth in cases:
        result = pmc.register(source, target, time_budget=None)
        if result.accepted:
            error = error_vector(result.transform, truth)
            found.append(error @ np.linalg.solve(result.covariance, error))
    return np.array(found)


def triples(data: Path, sensor: str) -> list[Triple]:
    """Scans of which one overlaps the two others, or which a drive took shortly after each other."""
    if sensor in ALONG_DRIVES:
        drives = [scan_files(data / "sequences" / name) for name in ALONG_DRIVES[sensor]]
        return [
            (files[k], files[k + 1 + k % 2], files[k + 3 + k % 3])
            for files in drives
            for k in range(len(files) - 5)
        ]
    partners = defaultdict(set)
    for pair in (*load_pairs(data), *load_pairs(data, "field_pairs.csv")):
        if pair.truth is not None and pair.group.startswith(IN_TABLES[sensor]):
            partners[pair.paths[0]].add(pair.paths[1])
            partners[pair.paths[1]].add(pair.paths[0])
    return sorted({tuple(sorted([b, *ends])) for b in partners for ends in combinations(partners[b], 2)})


@lru_cache(1000)
def motion(source: Path, target: Path) -> Motion | None:
    return _motion(prepared(loader(source)), prepared(loader(target)))


def _motion(source: pmc.PreparedCloud, target: pmc.PreparedCloud) -> Motion | None:
    result = pmc.register(source, target, time_budget=None, attempts=2)
    return Motion.from_ros(result.transform, result.covariance) if result.accepted else None


def squared_misses(some: Sequence[Triple], wanted: int) -> np.ndarray:
    """Of the first cycles whose three poses are all accepted."""
    return np.array(list(islice(_misses(some, motion), wanted)))


def _misses(cycles: Iterable[Sequence[Any]], between: Callable[..., Motion | None]) -> Iterator[float]:
    for a, b, c in cycles:
        if (ca := between(c, a)) and (bc := between(b, c)) and (ab := between(a, b)):
            yield float((ca @ bc @ ab).squared_miss())
