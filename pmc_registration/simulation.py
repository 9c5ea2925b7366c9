"""A ray caster, and a seeded street for it: scans with exact truth, for the demo and for tests."""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .geometry.poses import Array, as_pose, invert, make_pose, rotation_from_vector, transform_points

SENSOR_HEIGHT = 1.8  # m: on a car's roof
ELEVATIONS = (-22.0, 12.0)  # degrees, of the lowest and the highest beam
CLEAR_LANE = 3.0  # m on each side of the route that stay free to drive in

Shape = tuple[str, tuple[float, float, float], tuple[float, float, float]]
"""A box, cylinder or sphere: its kind, the middle of its underside, and its size along x, y and z."""
Mesh = tuple[Array, np.ndarray]
"""Vertices, and the three indices of each triangle."""


@cache
def unit_mesh(kind: str, sides: int = 10) -> Mesh:
    """A box, cylinder or sphere of size 1, with the middle of its underside at the origin."""
    import open3d

    meshes = open3d.geometry.TriangleMesh
    mesh: Any = {
        "box": lambda: meshes.create_box().translate((-0.5, -0.5, 0)),
        "cylinder": lambda: meshes.create_cylinder(0.5, 1, resolution=sides, split=1).translate((0, 0, 0.5)),
        "sphere": lambda: meshes.create_sphere(0.5, resolution=6).translate((0, 0, 0.5)),
    }[kind]()
    return np.array(mesh.vertices), np.array(mesh.triangles)


def box(lowest_corner: ArrayLike, size: ArrayLike) -> Mesh:
    vertices, triangles = unit_mesh("box")
    return (vertices + np.array([0.5, 0.5, 0])) * np.asarray(size) + np.asarray(lowest_corner), triangles


def rays_at(elevations: Array, azimuths: Array) -> Array:
    """Unit vectors, from angles in radians. Where the two broadcast to a table, row by row."""
    up, around = (angles.ravel() for angles in np.broadcast_arrays(elevations, azimuths))
    return np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])


class Scene:
    """Meshes to cast rays at. Every simulated scan comes from here."""

    def __init__(self, meshes: Iterable[Mesh]) -> None:
        import open3d

        vertices, triangles = zip(*meshes, strict=True)
        firsts = np.cumsum([0, *map(len, vertices)])
        mesh: list[Any] = [
            np.vstack(vertices).astype(np.float32),
            np.vstack(list(map(np.add, triangles, firsts))).astype(np.uint32),
        ]
        self._caster: Any = open3d.t.geometry.RaycastingScene(nthreads=1)
        self._caster.add_triangles(*mesh)

    def ranges(self, origins: Array, directions: Array) -> Array:
        """Infinite where a ray meets nothing."""
        rays = np.hstack(np.broadcast_arrays(origins, directions)).astype(np.float32)
        return self._caster.cast_rays(rays, nthreads=1)["t_hit"].numpy()

    def returns(
        self, pose: Array, rays: Array, noise: float, max_range: float, rng: np.random.Generator
    ) -> Array:
        """The points, in the frame of a sensor at `pose`. `noise` is the range's σ in m."""
        ranges = self.ranges(pose[:3, 3], transform_points(make_pose(pose[:3, :3], 0), rays))
        ranges = ranges + rng.normal(0, noise, len(rays))
        hit = ranges < max_range
        return rays[hit] * ranges[hit, None]


class Street(Scene):
    """Buildings, cars, poles and trees on both sides of `route`, a list of (x, y) corners in metres."""

    def __init__(self, seed: int = 0, route: ArrayLike = ((-100, 0), (100, 0))) -> None:
        super().__init__(
            (transform_points(pose, unit_mesh(kind)[0] * size + base), unit_mesh(kind)[1])
            for pose, (kind, base, size) in _furnish(np.random.default_rng(seed), np.asarray(route, float))
        )

    def scan(
        self,
        pose: ArrayLike,
        beams: int = 32,
        columns: int = 1024,
        noise: float = 0.02,
        max_range: float = 80.0,
        seed: int = 0,
    ) -> Array:
        """The (N, 3) returns of one sweep of a spinning LiDAR at `pose`."""
        azimuths = np.linspace(0, 2 * np.pi, columns, endpoint=False)
        rays = rays_at(np.radians(np.linspace(*ELEVATIONS, beams)), azimuths[:, None])
        return self.returns(as_pose(pose, "pose"), rays, noise, max_range, np.random.default_rng(seed))


def sensor_pose(x: float, y: float = 0.0, yaw: float = 0.0) -> Array:
    """T_street_sensor for a level sensor on a car at (x, y), rotated by `yaw` radians."""
    return make_pose(rotation_from_vector([0, 0, yaw]), [x, y, SENSOR_HEIGHT])


def street_pair(seed: int = 0, beams: int = 32) -> tuple[Array, Array, Array]:
    """Source, target and T_target_source: two scans 4 to 9 m apart, facing different ways."""
    street, rng = Street(seed), np.random.default_rng([seed, 1])
    tilt = make_pose(rotation_from_vector([*rng.normal(0, 0.02, 2), 0]), 0)
    place = rng.uniform(4, 9), rng.uniform(-2, 2), rng.uniform(0.5, 2 * np.pi - 0.5)
    T_street_source = sensor_pose(*place) @ tilt
    T_street_target = sensor_pose(0)
    source = street.scan(T_street_source, beams, seed=2 * seed)
    target = street.scan(T_street_target, beams, seed=2 * seed + 1)
    return source, target, invert(T_street_target) @ T_street_source


def _furnish(rng: np.random.Generator, route: Array) -> Iterator[tuple[Array, Shape]]:
    """The ground, then a row of each kind of thing along each side of each stretch of the route."""
    width, depth = np.ptp(route, axis=0) + 400
    ground: Shape = "box", (0, 0, -1), (width, depth, 1)
    yield make_pose(np.eye(3), [*(route.min(0) + route.max(0)) / 2, 0]), ground
    lane = np.vstack([np.linspace(a, b, int(np.hypot(*(b - a))) + 2) for a, b in pairwise(route)])
    lane = np.column_stack([lane, np.zeros(len(lane))])
    # What stands there, its spacing and its distance from the route in m, and the σ of its yaw in radians.
    rows = [(_building, 11, 22, 14, 20, 0.15), (_car, 5, 20, 4.6, 5.4, 0.05)]
    rows += [(_pole, 8, 25, 6.5, 7.5, 1.0), (_tree, 6, 24, 7, 10, 1.0)]
    for start, end in [*pairwise(route), *pairwise(route[::-1])]:
        heading = np.arctan2(*(end - start)[::-1])
        T_street_stretch = make_pose(rotation_from_vector([0, 0, heading]), [*start, 0])
        for make, least, most, near, far, yaw in rows:
            along = rng.uniform(-least, least)
            while along < np.hypot(*(end - start)) + least:
                place = [along, rng.uniform(near, far), 0]
                pose = T_street_stretch @ make_pose(rotation_from_vector([0, 0, rng.normal(0, yaw)]), place)
                shapes, lane_here = make(rng), transform_points(invert(pose), lane)
                if not any(_blocks(shape, lane_here) for shape in shapes):
                    yield from ((pose, shape) for shape in shapes)
                along += rng.uniform(least, most)


def _blocks(shape: Shape, lane: Array) -> bool:
    _, base, size = shape
    return bool((np.abs(lane - base) < np.divide(size, 2) + CLEAR_LANE)[:, :2].all(axis=1).any())


def _building(rng: np.random.Generator) -> list[Shape]:
    width, depth, height = rng.uniform([7, 7, 4], [16, 12, 16])
    shapes: list[Shape] = [("box", (0, 0, 0), (width, depth, height))]
    for _ in range(rng.integers(1, 5)):  # porches, balconies and round bays
        base = (rng.uniform(-0.5, 0.5) * width, -depth / 2, rng.choice([0, 0, 2.5]))
        kind = rng.choice(["box", "box", "cylinder"])
        shapes.append((kind, base, tuple(rng.uniform([1, 1, 1], [4, 4, 5]))))
    return shapes


def _car(rng: np.random.Generator) -> list[Shape]:
    length, roof, cabin = rng.uniform([3.6, 0.5, 0.45], [5.5, 1.4, 0.75])
    body: Shape = ("box", (0, 0, 0.25), (length, 1.8, 0.7))
    return [body, ("box", (-0.1 * length, 0, 0.95), (cabin * length, 1.6, roof))]


def _pole(rng: np.random.Generator) -> list[Shape]:
    height, sign = rng.uniform([2.5, 0.4], [7, 1.2])
    return [("cylinder", (0, 0, 0), (0.25, 0.25, height)), ("box", (0, 0, height - sign), (0.3, sign, sign))]


def _tree(rng: np.random.Generator) -> list[Shape]:
    trunk, girth = rng.uniform([1.5, 0.3], [3, 0.7])
    shapes: list[Shape] = [("cylinder", (0, 0, 0), (girth, girth, trunk + 1))]
    for x, y, rise, size in rng.uniform([-0.8, -0.8, 0, 1.5], [0.8, 0.8, 1.5, 3.5], (3, 4)):
        shapes.append(("sphere", (x, y, trunk + rise), (size, size, size)))
    return shapes
