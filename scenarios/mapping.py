"""Drives among people and on other days, and how the maps that come of them are judged."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree

from pmc_registration.geometry.grids import OCCUPIED, Grid
from pmc_registration.geometry.poses import Array, invert, make_pose, rotation_from_vector, transform_points
from pmc_registration.registration import voxel_downsample
from pmc_registration.simulation import Scene, box

from .drives import AISLES, Drive, wheels
from .places import Box, Place, Random, hall

PERSON = np.array([0.45, 0.35, 1.8])  # m
PRESENT, DISTINCT = 0.25, 0.5  # m: a map has what it comes this near to, and things this far apart are two
SLOPE, FOOT, TOP = 0.1, 15.0, 35.0  # of the ramp, and where along x it starts and ends


def ramp_height(x: float | Array) -> Array:
    return SLOPE * (np.clip(x, FOOT, TOP) - FOOT)


class Ramp(Place):
    def stance(self, x: float, y: float, yaw: float) -> Array:
        pitch = rotation_from_vector([0, -np.arctan(SLOPE) * (FOOT < x < TOP), 0])
        return make_pose(pitch @ rotation_from_vector([0, 0, yaw]), [x, y, self.height + ramp_height(x)])


def ramp(rng: Random) -> Place:
    """A hall whose floor rises by 2 m, with crates from knee height up on both sides of the lanes."""
    stairs: list[Box] = [((x, 0, 0), (50 - x, 16, ramp_height(x + 0.1))) for x in np.arange(FOOT, TOP, 0.2)]
    corners = zip(rng.uniform(6, 43, 40), rng.choice([0.8, 6.2, 8.6, 14], 40), strict=True)
    sizes = rng.uniform([0.4, 0.4, 0.45], [1.2, 1.2, 1.8], (40, 3))
    crates = [[((x, y, ramp_height(x)), size)] for (x, y), size in zip(corners, sizes, strict=True)]
    route = [(3.0, 4.0), (47.0, 4.0), (47.0, 12.0), (3.0, 12.0), (3.0, 4.0), (20.0, 4.0)]
    return Ramp(hall(50, 16, 7) + stairs, [(4, 46, 4), (4, 46, 12)], 0.7, crates, route)


def merged(clouds: Iterable[Array]) -> Array:
    return voxel_downsample(np.vstack([voxel_downsample(cloud, 0.1) for cloud in clouds]), 0.1)


def share_in(cloud: Array, points: Array, within: float = PRESENT) -> float:
    return float(np.mean(cKDTree(cloud).query(points, distance_upper_bound=within)[0] < within))


def distinct_from(cloud: Array, points: Array) -> Array:
    return points[cKDTree(cloud).query(points, distance_upper_bound=DISTINCT)[0] > DISTINCT]


def seen_within(drive: Drive, radius: float) -> Array:
    pairs = zip(drive.scans, drive.truth, strict=True)
    return merged(transform_points(pose, scan[np.linalg.norm(scan, axis=1) < radius]) for scan, pose in pairs)


@dataclass(frozen=True, eq=False)
class Crowd:
    """Someone walks behind the robot all the way, and every 10 m someone comes the other way."""

    drive: Drive
    height: float
    static: Array
    """What the sensor saw of the place, within 15 m."""
    trails: Array
    """What it saw of the people, clear of that."""

    @classmethod
    def in_place(cls, place: Place, sensor: str, rng: Random) -> "Crowd":
        truth, scans, static, trails = place.drive(), [], [], []
        for row, pose in enumerate(truth):
            spots = [truth[row - 3, :3, 3]] * (row >= 3)
            for meeting in range(max(row - 5, 0), min(row + 5, len(truth))):
                spots += [transform_points(truth[meeting], np.array([0.6 * (meeting - row), 0.8, 0]))] * (
                    meeting % 10 == 0
                )
            corners = [spot - [*PERSON[:2] / 2, place.height] for spot in spots]
            scan = place.scan(pose, sensor, rng)
            ranges = np.linalg.norm(scan, axis=1)
            blocked = Scene(box(corner, PERSON) for corner in corners).ranges(
                pose[:3, 3], scan @ pose[:3, :3].T / ranges[:, None]
            )
            scans.append(scan * np.minimum(blocked / ranges, 1)[:, None])
            is_near, placed = np.minimum(blocked, ranges) < 15, transform_points(pose, scans[-1])
            static.append(placed[is_near & (blocked >= ranges)])
            trails.append(placed[is_near & (blocked < ranges)])
        drive = Drive("crowd", scans, np.arange(len(truth), dtype=float), truth, wheels(truth, 1), AISLES)
        return cls(drive, place.height, world := merged(static), distinct_from(world, merged(trails)))

    def judge_cloud(self, cloud: Array) -> tuple[float, float]:
        """The share of the place that it has kept, and of the trails that it has not."""
        return share_in(cloud, self.static), 1 - share_in(cloud, self.trails)

    def judge_grid(self, grid: Grid) -> tuple[float, float, float]:
        """The free shares of the path and of the open floor within 4 m, and that of obstacles missed."""
        path = self.drive.truth[:, :3, 3]
        away, nearest = cKDTree(path[:, :2]).query(self.static[:, :2])
        places, above = (
            self.static[away < 4, :2],
            (self.static[:, 2] - path[nearest, 2])[away < 4] + self.height,
        )
        walls = (np.argwhere(grid.cells == OCCUPIED)[:, ::-1] + 0.5) * grid.resolution + grid.origin[:2, 3]

        def drivable(spots: Array) -> float:
            spots = distinct_from(places[(above > 0.1) & (above < 2)], spots)
            columns, rows = ((spots - grid.origin[:2, 3]) / grid.resolution).astype(int).T
            return float(np.mean(grid.free[rows, columns] & (cKDTree(walls).query(spots)[0] > PRESENT)))

        found = share_in(walls, places[(above > 0.25) & (above < 1.2)], 0.15)
        return drivable(path[:, :2]), drivable(places[np.abs(above) < 0.1]), 1 - found


@dataclass(frozen=True, eq=False)
class TwoDays:
    """Each day lacks some of the goods. The second has an odometry and a clock of its own."""

    first: Drive
    second: Drive

    @classmethod
    def in_place(cls, place: Place, sensor: str, rng: Random, gone: float = 0.1) -> "TwoDays":
        days = (replace(place, goods=[one for one in place.goods if rng.random() > gone]) for _ in range(2))
        first, second = (Drive.of_place("day", day, sensor, rng, seed) for seed, day in enumerate(days))
        odometry = invert(second.odometry[0]) @ second.odometry
        return cls(first, replace(second, odometry=odometry, stamps=second.stamps + 86_400))

    def judge(self, cloud: Array) -> tuple[float, float, float]:
        """Near the path: the shares that it has of the new and the unchanged, and lacks of what has gone."""
        (old, then), (new, now) = (
            [seen_within(day, radius) for radius in (4, 40)] for day in (self.first, self.second)
        )
        stayed = old[cKDTree(now).query(old)[0] < 0.1]
        return (
            share_in(cloud, distinct_from(then, new)),
            share_in(cloud, stayed),
            1 - share_in(cloud, distinct_from(now, old)),
        )
