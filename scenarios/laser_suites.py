"""Pairs of 2D laser scans, and scans in occupancy grids: from real logs, and from the places that repeat."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from pmc_registration.config.loop_closure import LoopSettings
from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.grids import Grid
from pmc_registration.geometry.poses import Array, flattened, invert, planar_pose, transform_points
from pmc_registration.mapping.keyframes import Keyframes
from pmc_registration.odometry.scan import Scan

from .drives import AISLES, Drive
from .grids import drawn_grid
from .pairs import UNDER_A_PERIOD, Pair
from .places import LASERS
from .suites import place_on

LOGS = ("intel", "fr079", "fr101")
NEAR, SHARED, WITHIN = 2.0, 0.5, 0.15  # a true pair lies this near, with this share this close to the other
FAR = 4.0  # m


@cache
def read_log(data: Path, name: str) -> Drive:
    with np.load(data / "planar" / f"{name}.npz") as log:
        rays, most = (
            np.column_stack([np.cos(log["angles"]), np.sin(log["angles"]), 0 * log["angles"]]),
            log["max_range"],
        )
        scans = [(rays * row[:, None])[(row > 0.05) & (row < most)] for row in log["ranges"].astype(float)]
        truth, odometry = (np.array([planar_pose(*row) for row in log[key]]) for key in ("truth", "odometry"))
    return Drive(name, scans, np.arange(len(scans), dtype=float), truth, odometry, AISLES)


def grid_of_drive(drive: Drive, rows: range) -> Grid:
    return drawn_grid(
        [(drive.truth[k, :3, 3], transform_points(drive.truth[k], drive.scans[k])) for k in rows], 0.05
    )


def logged(data: Path, name: str, seed: int, count: int, kind: str) -> Iterator[Pair]:
    """Of the kind "near", which share half their points, "beside", which lie as near, or "far"."""
    drive, rng = read_log(data, name), np.random.default_rng(seed)
    path, places = drive.path(), drive.truth[:, :3, 3]

    def drawn() -> Iterator[Pair]:
        while True:
            a = int(np.searchsorted(path, rng.uniform(0, path[-1])))  # a robot that stands counts once
            gaps = np.linalg.norm(places - places[a], axis=1)
            weights = np.gradient(path) * ((gaps > FAR) if kind == "far" else (gaps < NEAR) & (gaps > 0))
            b = int(rng.choice(len(path), p=weights / weights.sum()))
            truth = invert(drive.truth[b]) @ drive.truth[a]
            misses = cKDTree(drive.scans[b]).query(transform_points(truth, drive.scans[a]))[0]
            if kind != "near" or np.mean(misses < WITHIN) >= SHARED:
                yield Pair(
                    "laser", name, kind, drive.scans[a].copy, drive.scans[b].copy, truth, UNDER_A_PERIOD
                )

    return islice(drawn(), count)


def logged_submaps(data: Path, name: str, seed: int, near: int, far: int) -> Iterator[Pair]:
    """As a loop closer merges them, from different passes."""
    drive, keyframes, rng = read_log(data, name), Keyframes(LoopSettings()), np.random.default_rng(seed)
    for scan, pose, stamp in zip(drive.scans, drive.odometry, drive.stamps, strict=True):
        keyframes.add(Scan(scan, pose, stamp), None)
    rows = drive.rows(keyframe.stamp for keyframe in keyframes.items)
    truth, path = drive.truth[rows], drive.path()[rows]
    gaps = np.linalg.norm(truth[:, None, :3, 3] - truth[:, :3, 3], axis=2)
    for kind, count, chosen in (("near submaps", near, gaps < FAR), ("far submaps", far, gaps > FAR)):
        for a, b in rng.permutation(np.argwhere(chosen & (path[:, None] - path > 3 * FAR)))[:count]:
            clouds: Any = partial(keyframes.prepared, a), partial(keyframes.prepared, b)
            yield Pair("laser", name, kind, clouds[0], clouds[1], invert(truth[b]) @ truth[a], UNDER_A_PERIOD)


def leniently(pair: Pair) -> Pair:
    """A log's truth is a few degrees out here and there, which must not teach that a good fit is wrong."""
    if pair.truth is None:
        return pair
    apart = 0.0 if "grid" in pair.kind else float(np.linalg.norm(pair.truth[:3, 3]))
    return replace(pair, within=(12.0, 0.7 + 0.08 * apart))


def logged_in_grid(data: Path, name: str, seed: int, count: int, other: str | None = None) -> Iterator[Pair]:
    """Odd scans in the grid of the even ones, or in that of another building."""
    drive, mapped = read_log(data, name), read_log(data, other or name)
    the_map = cache(lambda: Cloud.of_grid(grid_of_drive(mapped, range(0, len(mapped.scans), 2))))
    for k in np.random.default_rng(seed).choice(np.arange(1, len(drive.scans), 2), count, replace=False):
        kind, truth = ("other grid", None) if other else ("grid", drive.truth[k])
        yield Pair("laser", name, kind, drive.scans[k].copy, the_map, truth, UNDER_A_PERIOD)


def _scan(name: str, seed: int, day: int, pose: Array, k: int, noise: int) -> Array:
    return place_on(name, seed, day).scan(
        pose, list(LASERS)[k % len(LASERS)], np.random.default_rng([seed, k, noise])
    )


def simulated(name: str, seed: int, near: int, far: int) -> Iterator[Pair]:
    """With each laser in turn. Odd seeds have changes between the two scans."""
    rng, place = np.random.default_rng([seed, 6]), place_on(name, seed, 0)
    for k in range(near + far):
        a = place.anywhere(rng)
        b = place.beside(a, rng) if k < near else place.anywhere(rng)
        source, target = (
            partial(_scan, name, seed, day * (seed % 2), pose, k, day) for day, pose in ((1, a), (2, b))
        )
        yield Pair(
            "laser", name, "near" if k < near else "anywhere", source, target, invert(b) @ a, UNDER_A_PERIOD
        )


def simulated_in_grid(name: str, seed: int, count: int) -> Iterator[Pair]:
    rng, place = np.random.default_rng([seed, 7]), place_on(name, seed, 0)
    the_map = cache(lambda: Cloud.of_grid(place.grid(np.random.default_rng(seed))))
    for k in range(count):
        pose = place.anywhere(rng)
        source = partial(_scan, name, seed, seed % 2, pose, k, 0)
        yield Pair("laser", name, "grid", source, the_map, flattened(pose), UNDER_A_PERIOD)
