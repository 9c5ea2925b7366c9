"""Box-like housings with bosses and holes: a CAD model of each, and a scan of it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from pmc_registration.geometry.poses import Array, invert, make_pose, transform_points

WALL, SPACING = 5.0, 0.9  # mm


@dataclass(frozen=True)
class Solid:
    """A box, or a cylinder along z."""

    centre: Array
    half: Array
    is_round: bool = False
    is_cut: bool = False

    def holds(self, points: Array) -> np.ndarray:
        x, y, z = np.abs((points - self.centre) / self.half).T
        return (z < 1) & (x * x + y * y < 1 if self.is_round else np.maximum(x, y) < 1)

    def surface(self, rng: np.random.Generator) -> Iterator[tuple[Array, Array]]:
        """Points with their normals. Of a cylinder's ends, some lie outside it."""
        for axis in [2] if self.is_round else range(3):
            points = rng.uniform(-1, 1, (round(8 * self.half.prod() / self.half[axis] / SPACING**2), 3))
            points[:, axis] = np.sign(points[:, axis])
            yield self.centre + points * self.half, points * np.eye(3)[axis]
        if self.is_round:
            angles = rng.uniform(0, 2 * np.pi, round(4 * np.pi * self.half[0] * self.half[2] / SPACING**2))
            points = np.column_stack([np.cos(angles), np.sin(angles), rng.uniform(-1, 1, len(angles))])
            yield self.centre + points * self.half, points * [1, 1, 0]


def inside(solids: list[Solid], points: Array) -> np.ndarray:
    found = np.zeros(len(points), bool)
    for solid in solids:
        found[solid.holds(points)] = not solid.is_cut
    return found


def sampled(solids: list[Solid], rng: np.random.Generator) -> Array:
    points, normals = map(np.vstack, zip(*(part for one in solids for part in one.surface(rng)), strict=True))
    return points[inside(solids, points + 0.01 * normals) != inside(solids, points - 0.01 * normals)]


def scanned(solids: list[Solid], eye: Array, noise: float, rng: np.random.Generator) -> Array:
    points = sampled(solids, rng)[::2]
    for step in np.geomspace(0.05, 250, 40):
        rays = (eye - points) / np.linalg.norm(eye - points, axis=1, keepdims=True)
        points, rays = (
            one[keep] for keep in [~inside(solids, points + step * rays)] for one in (points, rays)
        )
    return points + rays * rng.normal(0, noise, (len(points), 1))


def housing(
    seed: int,
    count: int = 4,
    size: float = 1.0,
    is_square: bool = False,
    is_symmetric: bool = False,
    is_mirrored: bool = False,
) -> tuple[Array, Array, Array]:
    """A scan from one, two or four sides, the model, and T_model_scan, in mm. Every other one is hollow."""
    rng = np.random.default_rng(seed)
    half = np.array([100, 100 if is_square else rng.uniform(55, 80), rng.uniform(25, 45)])
    solids = [Solid(np.zeros(3), half)]
    solids += [Solid(np.array([0, 0, -WALL]), half - [WALL, WALL, 0], is_cut=True)] * (seed % 2)
    for k in range(count):
        radius, height = size * rng.uniform(5, 10), size * rng.uniform(5, 12)
        place = half * [*rng.uniform(-0.7, 0.7, 2), 1]
        one = Solid(
            np.add(place, [0, 0, (height / 2 - 1) * (1 - k % 2)]),
            np.array([radius, radius, height]),
            True,
            k % 2 == 1,
        )
        solids += [one, *[replace(one, centre=one.centre * [-1, -1, 1])] * is_symmetric]
    views, noise = (1, 4, 2)[seed % 3], (0.1, 0.3, 0.6, 0.2)[seed // 2 % 4]
    bearings = rng.uniform(0.4, 1.1) + np.pi / 2 * rng.integers(4) + 2 * np.pi * np.arange(views) / views
    eyes = [np.array([450 * np.cos(one), 450 * np.sin(one), rng.uniform(300, 450)]) for one in bearings]
    truth = make_pose(Rotation.random(random_state=seed).as_matrix(), eyes[0])
    scan = transform_points(invert(truth), np.vstack([scanned(solids, eye, noise, rng) for eye in eyes]))
    return scan, sampled(solids, rng) * [1, -1 if is_mirrored else 1, 1], truth
