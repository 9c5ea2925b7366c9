"""Range scans of simulated statues: a few warped ellipsoids each, from smooth to wrinkled."""

from collections.abc import Iterator
from functools import lru_cache, partial

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from pmc_registration.geometry.poses import Array, invert, make_pose, transform_points
from pmc_registration.simulation import Scene

from .pairs import RIGHT_WITHIN, Pair

DISTANCE, HALF_VIEW, RAYS = 0.6, 0.2, 330  # metres, the tangent of an angle, and rays across


@lru_cache(1)
def _ball(count: int = 3000) -> tuple[Array, np.ndarray]:
    heights, angles = np.linspace(-1, 1, count + 2)[1:-1], np.pi * (3 - 5**0.5) * np.arange(count)
    rings = np.sqrt(1 - heights**2)
    points = np.column_stack([rings * np.cos(angles), rings * np.sin(angles), heights])
    return points, ConvexHull(points).simplices


@lru_cache(2)
def _statue(seed: int) -> Scene:
    rng, (ball, triangles) = np.random.default_rng([seed, 7]), _ball()
    parts = [ball * rng.uniform(0.025, 0.07, 3)]
    for _ in range(rng.integers(2, 10)):
        limb = Rotation.random(random_state=rng).apply(ball * rng.uniform(0.006, [0.018, 0.025, 0.05]))
        parts.append(limb + rng.choice(parts[rng.integers(len(parts))]))
    lengths = np.geomspace(0.15, 0.012, 24)  # of the waves that warp it
    waves = Rotation.random(24, rng).apply([1, 0, 0]) * (2 * np.pi / lengths)[:, None]
    pushes = rng.normal(0, 0.003, (24, 3)) * (lengths[:, None] / 0.15) ** rng.uniform(0.8, 2)
    phases = rng.uniform(0, 2 * np.pi, 24)
    return Scene((part + np.sin(part @ waves.T + phases) @ pushes, triangles) for part in parts)


def _scan(seed: int, view: Array, frame: Array, noise: float) -> Array:
    across = np.linspace(-HALF_VIEW, HALF_VIEW, RAYS)
    rays = np.column_stack([*map(np.ravel, np.meshgrid(across, across)), np.ones(RAYS**2)])
    rays = rays @ view[:3, :3].T / np.linalg.norm(rays, axis=1, keepdims=True)
    ranges = _statue(seed).ranges(np.broadcast_to(view[:3, 3], rays.shape), rays)
    ranges += np.random.default_rng(seed).normal(0, noise, len(rays))
    met = np.isfinite(ranges)
    return transform_points(invert(frame), view[:3, 3] + ranges[met, None] * rays[met])


def statues(seeds: range) -> Iterator[Pair]:
    """Of each, three pairs of views 30° to 130° apart, and a view of another. Scanners often put the origin
    at the turntable, so it is there for every other statue."""
    for seed in seeds:
        rng = np.random.default_rng([seed, 8])
        noise = rng.uniform(5e-5, 3e-4)
        origin = [0, rng.uniform(0, 0.12), DISTANCE + rng.normal(0, 0.03)] if seed % 2 else [0, 0, 0]
        for other in (seed, seed, seed, seed + 10_000):
            first = Rotation.random(random_state=rng)
            second = first * Rotation.from_euler("zy", [rng.uniform(0, 360), rng.uniform(30, 130)], True)
            a, b = (make_pose(one.as_matrix(), one.apply([0, 0, -DISTANCE])) for one in (second, first))
            source, target = (view @ make_pose(np.eye(3), origin) for view in (a, b))
            clouds = partial(_scan, other, a, source, noise), partial(_scan, seed, b, target, noise)
            truth = invert(target) @ source if other == seed else None
            yield Pair("object", "statues", "simulated", *clouds, truth, RIGHT_WITHIN["object"], False)
