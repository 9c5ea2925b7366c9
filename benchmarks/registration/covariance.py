"""How often the error lies in the covariance's 95% region: on simulated scans, and round real cycles.

Real scans have no exact truth, but A to B, B to C and C to A must close within their covariances. That
test is the milder one, as an error that moves a whole scan cancels in a cycle. Simulated scans get both.
"""

import argparse

import numpy as np

from scenarios.covariances import (
    ALONG_DRIVES,
    CHI2_95,
    CHI2_MEDIAN,
    IN_TABLES,
    simulated,
    simulated_misses,
    squared_errors,
    squared_misses,
    triples,
)
from scenarios.pairs import data_folder

from ..markdown import Table, share

SENSORS = ((16, 0.03), (32, 0.02), (64, 0.01), (64, 0.05))  # beams, and range noise in metres


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.registration.covariance", description=__doc__)
    parser.add_argument("--count", type=int, default=60, help="pairs or cycles for each sensor, at most")
    parser.add_argument("--seed", type=int, default=1, help="the covariance was calibrated on 0")
    options = parser.parse_args()
    table = Table("Covariances", ["sensor", "count", "in the 95% region", f"median χ² ({CHI2_MEDIAN})"])

    def row(sensor: str, squares: np.ndarray) -> None:
        covered = share(int((squares <= CHI2_95).sum()), len(squares))
        table.row(sensor, len(squares), covered, float(np.median(squares)))

    for beams, noise in SENSORS:
        seeds = range(1000 * options.seed, 1000 * options.seed + options.count)
        row(f"simulated, {beams} beams, σ {noise} m", squared_errors(simulated(beams, noise, seeds)))
        row("the same, round cycles", simulated_misses(beams, noise, seeds))
    for sensor in (*ALONG_DRIVES, *IN_TABLES):
        some = triples(data_folder(), sensor)
        order = np.random.default_rng(options.seed).permutation(len(some))[: 3 * options.count]
        row(sensor, squared_misses([some[k] for k in order], options.count))


if __name__ == "__main__":
    main()
