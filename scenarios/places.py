"""Ray-cast places that repeat themselves. Their structure is periodic, and what stands in it is not."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import chain, pairwise, product
from typing import Any

import numpy as np

from pmc_registration.geometry.grids import Grid
from pmc_registration.geometry.motions import pose_from_twist
from pmc_registration.geometry.poses import Array, make_pose, rotation_from_vector, transform_points
from pmc_registration.registration import voxel_downsample
from pmc_registration.simulation import Scene, box, rays_at

from .grids import drawn_grid

Random = np.random.Generator
Box = tuple[Any, Any]
"""Its lowest corner and its size."""

# Beams (0 for a pattern that does not repeat), the lowest and highest elevation in degrees, and rays a beam.
SENSORS = {"16 beams": (16, -15, 15, 1800), "64 beams": (64, -22, 22, 1024), "dome": (0, -7, 52, 20_000)}
# 2D lasers: the degrees that they sweep, their rays, and their range in metres.
LASERS = {
    "all round": (360, 1080, 40),
    "safety": (270, 811, 25),
    "hobby": (360, 360, 12),
    "half": (180, 181, 30),
}
MAX_RANGE, NOISE = 40.0, 0.015  # m
SWEEP_TIME = 0.1  # s, of a spinning LiDAR


@dataclass(frozen=True)
class Place:
    structure: list[Box]
    lanes: list[tuple[float, float, float]]
    """Where a robot may stand: x from, x to, and y."""
    height: float
    """Of the sensor."""
    goods: list[list[Box]] = field(default_factory=list)
    """What can be taken away."""
    route: list[tuple[float, float]] = field(default_factory=list)
    """The corners of a drive that passes lookalikes before it comes back."""

    @cached_property
    def _scene(self) -> Scene:
        return Scene(box(*one) for one in chain(self.structure, *self.goods))

    def on_another_day(self, rng: Random, gone: float = 0.05) -> "Place":
        """With a share of the goods gone, and twenty people beside the lanes."""
        spots = [self.anywhere(rng)[:2, 3] + (0, rng.choice([-1.1, 0.8])) for _ in range(20)]
        people = [[((x, y, 0), (0.45, 0.3, 1.75))] for x, y in spots]
        return replace(self, goods=[thing for thing in self.goods if rng.random() >= gone] + people)

    def stance(self, x: float, y: float, yaw: float) -> Array:
        return make_pose(rotation_from_vector([0, 0, yaw]), [x, y, self.height])

    def anywhere(self, rng: Random) -> Array:
        start, end, y = self.lanes[rng.integers(len(self.lanes))]
        return self.stance(*rng.uniform([start, y - 0.25, 0], [end, y + 0.25, 2 * np.pi]))

    def beside(self, pose: Array, rng: Random) -> Array:
        """Up to 4 m along the lane."""
        return self.stance(*(pose[:2, 3] + rng.uniform([-4, -0.15], [4, 0.15])), rng.uniform(0, 2 * np.pi))

    def drive(self) -> Array:
        """A pose for each metre of the route."""
        poses = []
        for start, end in pairwise(np.array(self.route)):
            spots = np.linspace(start, end, round(np.linalg.norm(end - start)), endpoint=False)
            poses += [self.stance(*spot, np.arctan2(*(end - start)[::-1])) for spot in spots]
        return np.array(poses)

    def scan(self, pose: Array, sensor: str, rng: Random) -> Array:
        """The returns, in the sensor's frame."""
        max_range = LASERS[sensor][2] if sensor in LASERS else MAX_RANGE
        return self._scene.returns(pose, _rays(sensor, rng), NOISE, max_range, rng)

    def sweep(self, pose: Array, velocity: Array, rng: Random) -> tuple[Array, Array, Array]:
        """16 beams under a steady twist: the points as sent, as seen from `pose`, and their times."""
        rays = _rays("16 beams", rng)
        times = np.arange(len(rays)) * (SWEEP_TIME / len(rays))
        steps = pose_from_twist(times[:, None] * velocity)
        moved = (pose @ steps)[:, :3]
        ranges = self._scene.ranges(moved[:, :, 3], np.einsum("kij,kj->ki", moved[:, :, :3], rays))
        ranges = ranges + rng.normal(0, NOISE, len(rays))
        hit = ranges < MAX_RANGE
        sent = rays[hit] * ranges[hit, None]
        return sent, np.einsum("kij,kj->ki", steps[hit, :3, :3], sent) + steps[hit, :3, 3], times[hit]

    def grid(self, rng: Random) -> Grid:
        """Drawn from a 2D laser's scan every 2 m of every lane, at 5 cm."""
        poses = [
            self.stance(x, y, x) for start, end, y in self.lanes for x in np.arange(start - 4, end + 5, 2)
        ]
        return drawn_grid(
            [(pose[:3, 3], transform_points(pose, self.scan(pose, "all round", rng))) for pose in poses], 0.05
        )

    def map(self, rng: Random) -> Array:
        """Merged from a scan every 5 m of every lane, at 10 cm."""
        poses = [
            self.stance(x, y, x) for start, end, y in self.lanes for x in np.arange(start - 4, end + 5, 5)
        ]
        scans = [transform_points(pose, self.scan(pose, "64 beams", rng)) for pose in poses]
        return voxel_downsample(np.vstack(scans), 0.1)


def _rays(sensor: str, rng: Random) -> Array:
    """Unit vectors, in the order in which they are sent."""
    if sensor in LASERS:
        sweep, count, _ = LASERS[sensor]
        return rays_at(np.zeros(1), np.radians((np.arange(count) / count - 0.5) * sweep))
    beams, lowest, highest, count = SENSORS[sensor]
    if not beams:
        return rays_at(*np.radians(rng.uniform([lowest, 0], [highest, 360], (count, 2))).T)
    return rays_at(
        np.radians(np.linspace(lowest, highest, beams)), np.arange(count)[:, None] * 2 * np.pi / count
    )


def hall(length: float, width: float, height: float) -> list[Box]:
    return [
        *(((-1, -1, z), (length + 2, width + 2, 0.2)) for z in (-0.2, height)),
        *(((x, -1, 0), (1, width + 2, height)) for x in (-1, length)),
        *(((-1, y, 0), (length + 2, 1, height)) for y in (-1, width)),
    ]


def _laps(start: float, end: float, there: float, back: float) -> list[tuple[float, float]]:
    """Along one lane, back along the next, and along the first again."""
    return [(start, there), (end, there), (end, back), (start, back), (start, there), (end, there)]


def warehouse(rng: Random, stock: Random | None = None) -> Place:
    """Eight double racks of twenty bays and four levels, mostly full of pallets."""
    bay, aisle, level, full = rng.uniform([2.7, 2.8, 1.6, 0.7], [3.0, 3.6, 1.9, 0.9])
    rng = stock or rng  # another floor has the same dimensions, and other goods
    pitch, length = aisle + 2.2, 20 * bay + 13
    racks, bays = aisle + pitch * np.arange(8), 6 + bay * np.arange(21)
    structure = hall(length, 8 * pitch + 1, 9)
    structure += [
        ((x, y + dy, 0), (0.1, 0.1, 4 * level)) for x, y, dy in product(bays, racks, (0, 1.05, 2.1))
    ]
    goods: list[list[Box]] = []
    for x, y, z in product(bays[:-1], racks, level * np.arange(4)):
        structure += [((x, y + dy, z - 0.12), (bay, 0.08, 0.12)) for dy in (0, 2.1)]
        for dx, dy in product((0.2, 1.5), (0, 1.15)):
            if rng.random() < full:
                goods.append([((x + dx, y + dy, z), (1.2, 1, rng.choice([1.4, 1.4, 1.1, 0.7])))])
    lanes = [(8, length - 10, y - aisle / 2) for y in racks[1:]]
    return Place(structure, lanes, 0.6, goods, _laps(3, length - 3, lanes[0][2], lanes[1][2]))


def car_park(rng: Random, stock: Random | None = None) -> Place:
    """Pillars and beams under a low ceiling, with cars of one make in some of the bays."""
    span, full = rng.uniform([7.7, 0.25], [8.4, 0.6])
    rng = stock or rng  # another floor has the same dimensions, and other goods
    spans, rows = 4 + span * np.arange(15), 17 * np.arange(4)
    structure = hall(15 * span + 4, 68, 2.7) + [((x, 0, 2.3), (0.5, 68, 0.4)) for x in spans]
    structure += [((x, y + dy, 0), (0.6, 0.6, 2.7)) for x, y, dy in product(spans, rows, (4.5, 12))]
    bays = [(x + dx, y + dy) for x, y, dx, dy in product(spans, rows, (0.8, 3.2, 5.6), (0.2, 12.2))]
    cars = [[((x, y, 0.2), (1.8, 4.4, 0.7)), ((x + 0.1, y + 1, 0.9), (1.6, 2.2, 0.55))] for x, y in bays]
    goods, route = [car for car in cars if rng.random() < full], _laps(*(spans[[0, 9]] + span / 2), 8.5, 25.5)
    return Place(structure, [(9, 110, y + 8.5) for y in rows], 1.8, goods, route)


def hotel(rng: Random) -> Place:
    """A corridor of forty doors a side, with a trolley here and there."""
    room, clutter = rng.uniform([3.8, 0.15], [4.6, 0.35])
    structure: list[Box] = [((0, -3, z), (40 * room, 8, 0.2)) for z in (-0.2, 2.6)]
    structure += [((0, y, 0), (40 * room, 0.2, 2.6)) for y in (-0.5, 2.5)]
    goods: list[list[Box]] = []
    for x in room * np.arange(40):
        structure += [((x + dx, y, 0), (room - 1, 0.3, 2.6)) for dx, y in ((0, -0.3), (1.5, 2.2))]
        structure += [((x, 0, 2.3), (0.3, 2.2, 0.3)), ((x + 0.5, 0, 1.2), (0.4, 0.2, 0.6))]
        if rng.random() < clutter:
            goods.append([((x + rng.uniform(0, 3), 1.8, 0), (0.6, 0.4, rng.uniform(0.4, 1.2)))])
    return Place(structure, [(30, 125, 1.0)], 0.6, goods, [(30, 1), (110, 1), (30, 1.1)])


def office(rng: Random) -> Place:
    """An open floor of like desks between partitions, with chairs and screens where people left them."""
    desk, pitch, used = rng.uniform([1.8, 5.4, 0.1], [2.4, 6.4, 0.8])
    structure, goods = hall(30 * desk + 6, 6 * pitch, 3), list[list[Box]]()
    for x, y in product(3 + desk * np.arange(30), pitch * (0.5 + np.arange(6))):
        structure += [((x, y - 1.5, 0), (0.06, 3, 1.4)), ((x, y, 0), (desk, 0.06, 1.4))]
        structure.append(((x, y - 0.8, 0.7), (desk, 1.6, 0.05)))
        for side in (-1, 1):
            u, v, w = x + rng.uniform(0.2, desk - 0.7), y + side * rng.uniform(1, 1.6), y + side * 0.3
            if rng.random() < used:
                goods.append([((u, v - 0.25, 0.1), (0.5, 0.5, 0.9)), ((x + 0.6, w, 0.8), (0.6, 0.05, 0.4))])
    lanes = [(8, 30 * desk - 2, pitch * k) for k in range(1, 6)]
    return Place(structure, lanes, 1.1, goods, _laps(1.5, 30 * desk + 4.5, pitch, 2 * pitch))


def tunnel(rng: Random) -> Place:
    """Ribs at even steps, a ledge, and a cabinet or none."""
    step, width, clutter = rng.uniform([1.5, 4, -0.05], [6, 8, 0.2])
    structure, goods = [*hall(240, width, 4.5), ((0, 0, 0), (240, 0.7, 0.5))], list[list[Box]]()
    for x in np.arange(1, 239, step):
        structure += [((x, y, 0), (0.4, 0.35, 4.5)) for y in (0, width - 0.35)]
        structure.append(((x, 0, 4.1), (0.4, width, 0.4)))
        if rng.random() < clutter:
            goods.append([((x + 0.5, width - 0.6, 0), (0.9, 0.6, 1.8))])
    return Place(structure, [(50, 190, width / 2)], 1.0, goods, [(x, width / 2) for x in (50, 150, 50)])


def container_yard(rng: Random) -> Place:
    """Outdoors: blocks of containers, stacked up to three high. No fit of the verdict ever sees it."""
    gap, lane, full = rng.uniform([0.5, 5, 0.6], [1.5, 9, 0.9])
    rows, goods = (5.2 + lane) * np.arange(6), list[list[Box]]()
    structure: list[Box] = [((-60, -60, -0.2), (260, 200, 0.2))]
    structure += [
        ((x, y - 0.5, 0), (0.3, 0.3, 10)) for x, y in product((6.1 + gap) * np.arange(0, 18, 3), rows)
    ]
    for x, y, dy in product((6.1 + gap) * np.arange(18), rows, (0, 2.7)):
        if rng.random() < full:
            goods.append([((x, y + dy, 0), (6.1, 2.45, 2.6 * rng.integers(1, 4)))])
    lanes = [(15, 100, y - lane / 2) for y in rows[1:]]
    return Place(structure, lanes, 1.9, goods, _laps(-4, 18 * (6.1 + gap) + 4, lanes[0][2], lanes[1][2]))


def random_hall(rng: Random) -> Place:
    """Another kind for each seed: rows of one random unit, often symmetric, with random goods."""
    step, depth, lane, tall = np.exp(rng.uniform(np.log([1.5, 1, 2.2, 1.4]), np.log([9, 9, 8, 8])))
    count, rows, pitch = round(rng.uniform(50, 110) / step), rng.integers(2, 7), depth + lane
    room, margin = np.array([step, depth, tall]), rng.uniform(1, 7)

    def some(number: int, thin: float, largest: float) -> list[Box]:
        sizes = np.minimum(
            room * np.where(rng.random((number, 3)) < thin, 0, rng.uniform(0.3, 1.3, (number, 3))), largest
        )
        sizes = sizes.clip(rng.uniform(0.06, 0.5), room)
        corners = rng.choice([0, 0, 1, 0.5, rng.random()], (number, 3)) * (room - sizes)
        boxes = list(zip(corners, sizes, strict=True))
        for axis in np.eye(3, dtype=bool)[:2][rng.random(2) < 0.6]:
            boxes += [(np.where(axis, room - corner - size, corner), size) for corner, size in boxes]
        return boxes

    unit, slots = some(rng.integers(2, 6), 0.5, 9), some(rng.integers(1, 4), 0.1, rng.uniform(0.5, 3))
    structure, goods = hall(count * step + 2 * margin, rows * pitch + depth, tall), list[list[Box]]()
    if rng.random() < 0.3:
        structure = [((-60, -60, -0.2), (260, 220, 0.2))]
    full, untidy = rng.uniform(0.05, 0.95), rng.choice([0, 0, 0.3])
    for origin in product(margin + step * np.arange(count), pitch * np.arange(rows + 1), [0]):
        structure += [(corner + origin, size) for corner, size in unit]
        for corner, size in slots:
            if rng.random() < full:
                goods.append([(corner + origin + rng.normal(0, untidy, 3) * [1, 0.3, 0], size)])
    lanes = [(margin + 4, count * step - 4, depth + lane / 2 + pitch * k) for k in range(rows)]
    return Place(structure, lanes, rng.uniform(0.4, min(tall - 0.5, 2)), goods)


RANDOM_HALL = "random_hall"
PLACES: dict[str, Callable[[Random], Place]] = {
    make.__name__: make for make in (warehouse, car_park, hotel, office, tunnel, container_yard)
}
