"""Sets of pairs by name: the real ones, and seeded ones from the places that repeat."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from pathlib import Path

import numpy as np

from pmc_registration.geometry.poses import Array, invert, make_pose, rotation_from_vector, transform_points
from pmc_registration.io.trajectories import read_trajectory
from pmc_registration.simulation import Street, sensor_pose

from .drives import scan_files
from .pairs import UNDER_A_PERIOD, Pair, load_pairs, load_scan, loader
from .places import PLACES, RANDOM_HALL, SENSORS, Place, car_park, random_hall, warehouse

FAR = 60.0  # m: scans of one drive that are this far apart share next to nothing


def _scan(place: Callable[[], Place], pose: Array, k: int, seed: int) -> Array:
    return place().scan(pose, list(SENSORS)[k % len(SENSORS)], np.random.default_rng([seed, k]))


@lru_cache(4)
def place_on(name: str, seed: int, day: int) -> Place:
    """As built on day 0, and with changes on any other."""
    built = (random_hall if name == RANDOM_HALL else PLACES[name])(np.random.default_rng(seed))
    return built.on_another_day(np.random.default_rng([seed, day])) if day else built


@lru_cache(1)
def _map(name: str, seed: int) -> Array:
    return place_on(name, seed, 0).map(np.random.default_rng(seed))


def scans(name: str, seed: int, near: int, far: int, changed: bool = False) -> Iterator[Pair]:
    """Pairs under 4 m apart, then pairs from anywhere, with each sensor in turn."""
    rng, place = np.random.default_rng([seed, changed]), place_on(name, seed, 0)
    days = [partial(place_on, name, seed, day * changed) for day in (1, 2)]
    for k in range(near + far):
        a = place.anywhere(rng)
        b = place.beside(a, rng) if k < near else place.anywhere(rng)
        kind = ("changed " if changed else "") + ("near" if k < near else "anywhere")
        clouds = partial(_scan, days[0], a, k, 2 * seed), partial(_scan, days[1], b, k, 2 * seed + 1)
        yield Pair("lidar", name, kind, *clouds, invert(b) @ a, UNDER_A_PERIOD)


def floors(name: str, seed: int, count: int) -> Iterator[Pair]:
    """Scans from two floors of a warehouse or a car park, one above the other, with any two sensors."""
    rng, lower = np.random.default_rng([seed, 6]), partial(place_on, name, seed, 0)
    for k in range(count):
        a = lower().anywhere(rng)
        b, upper = lower().beside(a, rng), partial(_upper_floor, name, seed)
        clouds = partial(_scan, lower, a, k, 2 * seed), partial(_scan, upper, b, k // 3, 2 * seed + 1)
        yield Pair("lidar", name, "another floor", *clouds, None, UNDER_A_PERIOD)


@lru_cache(1)
def _upper_floor(name: str, seed: int) -> Place:
    build = {"warehouse": warehouse, "car_park": car_park}[name]
    return build(np.random.default_rng(seed), np.random.default_rng([seed, 9]))


def sectors(name: str, seed: int, count: int) -> Iterator[Pair]:
    """Tilted sensors that see from a quarter to two thirds of the circle, in turn near and anywhere."""
    rng, place = np.random.default_rng([seed, 5]), partial(place_on, name, seed, 0)

    def sector(pose: Array, k: int, noise: int, half_angle: float) -> Array:
        points = _scan(place, pose, k, noise)
        return points[np.abs(np.arctan2(points[:, 1], points[:, 0])) < half_angle]

    for k in range(count):
        first = place().anywhere(rng)
        poses = first, place().anywhere(rng) if k % 2 else place().beside(first, rng)
        a, b = (pose @ make_pose(rotation_from_vector(rng.normal(0, 0.05, 3)), 0) for pose in poses)
        half_angle = np.radians(rng.uniform(45, 120))
        clouds = partial(sector, a, k, 2 * seed, half_angle), partial(sector, b, k, 2 * seed + 1, half_angle)
        yield Pair("lidar", name, "sectors", *clouds, invert(b) @ a, UNDER_A_PERIOD)


def in_map(name: str, seed: int, count: int, changed: bool = False) -> Iterator[Pair]:
    rng, today = np.random.default_rng([seed, 2 + changed]), partial(place_on, name, seed, int(changed))
    the_map = partial(_map, name, seed)
    for k in range(count):
        pose = place_on(name, seed, 0).anywhere(rng)
        clouds = partial(_scan, today, pose, k, seed), the_map
        yield Pair("lidar", name, "changed map" if changed else "map", *clouds, pose, UNDER_A_PERIOD)


def without_viewpoints(pair: Pair) -> Pair:
    """The same in frames whose origin is not the sensor."""
    offset = make_pose(np.eye(3), [500, 300, 20])
    return replace(
        pair,
        kind=f"{pair.kind}, no viewpoint",
        source=lambda: transform_points(offset, pair.source()),
        target=lambda: transform_points(offset, pair.target()),
        truth=None if pair.truth is None else offset @ pair.truth @ invert(offset),
        at_sensor=False,
    )


def thinned_beams(data: Path) -> Iterator[Pair]:
    """Each true LiDAR pair whose source is a full scan, against every 8th beam of it."""
    full = full_resolution_scans(data)
    for pair in load_pairs(data):
        if pair.family == "lidar" and pair.truth is not None and pair.paths[1] in full:
            yield replace(pair, kind="every 8th beam", target=partial(_every_8th_beam, pair.paths[1]))


def _every_8th_beam(path: Path) -> Array:
    """KITTI stores one beam after the other, each starting straight ahead."""
    points = load_scan(path)
    around = np.arctan2(points[:, 1], points[:, 0]) % (2 * np.pi)
    return points[np.cumsum(np.diff(around, prepend=0) < -np.pi) % 8 == 0]


def full_resolution_pairs(data: Path) -> list[Pair]:
    full = full_resolution_scans(data)
    return [pair for pair in load_pairs(data) if pair.family == "lidar" and set(pair.paths) <= full]


def full_resolution_scans(data: Path) -> set[Path]:
    with open(data / "scans.csv", newline="") as table:
        return {data / row["path"] for row in csv.DictReader(table) if row["full_resolution"] == "1"}


def along_a_drive(data: Path, name: str, seed: int, count: int, apart: tuple[float, float]) -> Iterator[Pair]:
    """Scans of a real drive whose distance lies in `apart`. From `FAR` on they count as unrelated."""
    files, truth = _drive(data, name)
    gaps = np.linalg.norm(truth[:, None, :3, 3] - truth[:, :3, 3], axis=2)
    is_far = apart[0] >= FAR
    for a, b in np.random.default_rng(seed).permutation(np.argwhere((gaps > apart[0]) & (gaps < apart[1])))[
        :count
    ]:
        clouds = loader(files[a]), loader(files[b])
        yield Pair(
            "lidar",
            name,
            "far apart" if is_far else "drive",
            *clouds,
            None if is_far else invert(truth[b]) @ truth[a],
            UNDER_A_PERIOD,
        )


def streets(seeds: range) -> Iterator[Pair]:
    """A simulated street each: a robot that stands still, one that has moved, and another street."""

    def scan(seed: int, pose: Array, noise_seed: int) -> Array:
        return Street(seed).scan(pose, beams=16 << seed % 3, seed=noise_seed)

    for seed in seeds:
        here, there = sensor_pose(0), sensor_pose(1 + seed % 9, 1, seed)
        for kind, other, pose in (
            ("still", seed, here),
            ("near", seed, there),
            ("unrelated", seed + 999, here),
        ):
            truth = invert(here) @ pose if other == seed else None
            yield Pair(
                "lidar",
                "street",
                kind,
                partial(scan, other, pose, 1),
                partial(scan, seed, here, 2),
                truth,
                UNDER_A_PERIOD,
            )


def around_targets(
    name: str, seed: int, targets: int, apart: float, kind: str = "far apart"
) -> Iterator[list[Pair]]:
    """For each target, ten scans from anywhere that is `apart` metres from it. Odd seeds have changes."""
    rng, place = np.random.default_rng([seed, 4]), place_on(name, seed, 0)
    days = [partial(place_on, name, seed, day * (seed % 2)) for day in (1, 2)]
    for k in range(seed, seed + targets):
        b, noise = place.anywhere(rng), int(rng.integers(2**31))
        poses = (place.anywhere(rng) for _ in range(1000))
        far = islice((a for a in poses if np.linalg.norm(a[:3, 3] - b[:3, 3]) > apart), 10)
        target = partial(_scan, days[1], b, k, noise)
        yield [
            Pair(
                "lidar",
                name,
                kind,
                partial(_scan, days[0], a, k, noise + j),
                target,
                invert(b) @ a,
                UNDER_A_PERIOD,
            )
            for j, a in enumerate(far, 1)
        ]


def far_along_a_drive(data: Path, name: str, rng: np.random.Generator, targets: int) -> Iterator[list[Pair]]:
    """For each target, ten scans of the same real drive from `FAR` away."""
    files, truth = _drive(data, name)
    is_far = np.linalg.norm(truth[:, None, :3, 3] - truth[:, :3, 3], axis=2) > FAR
    for b in rng.choice(np.flatnonzero(is_far.sum(axis=1) >= 10), targets, replace=False):
        target = loader(files[b])
        yield [
            Pair("lidar", name, "far apart", loader(files[a]), target, None, UNDER_A_PERIOD)
            for a in rng.choice(np.flatnonzero(is_far[b]), 10, replace=False)
        ]


def of_other_sites(data: Path, rng: np.random.Generator, targets: int) -> Iterator[list[Pair]]:
    """For each target of the tables, ten scans of its family from other sites."""
    real = [
        pair
        for table in ("pairs.csv", "field_pairs.csv")
        for pair in load_pairs(data, table)
        if pair.truth is not None and "map" not in pair.kind
    ]
    for b in rng.choice(len(real), targets, replace=False):
        target = real[b]
        others = [pair for pair in real if pair.family == target.family and _site(pair) != _site(target)]
        yield [
            replace(others[a], group=target.family, kind="unrelated", target=target.target, truth=None)
            for a in rng.choice(len(others), 10, replace=False)
        ]


def strangers(data: Path, seed: int) -> Iterator[Pair]:
    """10,000 pairs that are unrelated or far apart, shuffled in runs of ten that share their target.

    Most lie within one drive or simulated place, where they are likeliest to be confused. The latter keep
    their truth, as scans from far apart may still see the same things.
    """
    rng, runs = np.random.default_rng([seed, 10_000]), list[list[Pair]]()
    for name in PLACES:
        for number in range(seed + 20, seed + 30):
            runs += around_targets(name, number, 5, apart=15)
    for name, count in (("orchard", 200), ("nclt_20130110", 200), ("mid360_campus", 150), ("nclt_loop", 50)):
        runs += far_along_a_drive(data, name, rng, count)
    runs += of_other_sites(data, rng, 100)
    return (pair for k in rng.permutation(len(runs)) for pair in runs[k])


def _site(pair: Pair) -> str:
    """Groups whose names begin alike may show the same place, bar 3DMatch's rooms."""
    return pair.group if pair.group.startswith("3dmatch") else pair.group[:3]


def _drive(data: Path, name: str) -> tuple[list[Path], Array]:
    folder = data / "sequences" / name
    return scan_files(folder), read_trajectory(folder / "truth.tum")[1]
