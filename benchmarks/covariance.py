"""How often the true error lies in the covariance's 95% region: on simulated scans."""

import argparse
from collections.abc import Iterable, Iterator

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.covariance import error_vector
from pmc_registration.geometry.poses import Array, invert, make_pose, rotation_from_vector
from pmc_registration.simulation import Street, sensor_pose

from .markdown import Table, share

CHI2_95, CHI2_MEDIAN = 12.59, 5.35  # six degrees of freedom
SENSORS = ((16, 0.03), (32, 0.02), (64, 0.01), (64, 0.05))  # beams, and range noise in metres

Case = tuple[Array, Array, Array]


def simulated(beams: int, noise: float, seeds: Iterable[int]) -> Iterator[Case]:
    """Pairs 1 to 15 m apart, each in a street of its own."""
    for seed in seeds:
        street, rng = Street(seed), np.random.default_rng([seed, beams])
        poses = [
            sensor_pose(x, rng.uniform(-2, 2), rng.uniform(0, 2 * np.pi))
            @ make_pose(rotation_from_vector(rng.normal(0, 0.03, 3)), 0)
            for x in (rng.uniform(1, 15), 0)
        ]
        source, target = (
            street.scan(pose, beams, noise=noise, seed=2 * seed + i) for i, pose in enumerate(poses)
        )
        yield source, target, invert(poses[1]) @ poses[0]


def squared_errors(cases: Iterable[Case]) -> Array:
    """The squared Mahalanobis distances of the accepted poses from the truth."""
    found = []
    for source, target, truth in cases:
        result = pmc.register(source, target, time_budget=None)
        if result.accepted:
            error = error_vector(result.transform, truth)
            found.append(error @ np.linalg.solve(result.covariance, error))
    return np.array(found)


def covered(squares: Array) -> str:
    return share(int((squares <= CHI2_95).sum()), len(squares))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=60, help="simulated pairs for each sensor")
    parser.add_argument("--first-seed", type=int, default=1000, help="the calibration used seeds under 1000")
    options = parser.parse_args()
    table = Table(
        "Simulated streets", ["sensor", "accepted", "in the 95% region", f"median χ² ({CHI2_MEDIAN})"]
    )
    for beams, noise in SENSORS:
        seeds = range(options.first_seed, options.first_seed + options.pairs)
        squares = squared_errors(simulated(beams, noise, seeds))
        table.row(f"{beams} beams, σ {noise} m", len(squares), covered(squares), float(np.median(squares)))


if __name__ == "__main__":
    main()
