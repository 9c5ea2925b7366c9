"""`Calibrator` on two 16-beam LiDARs at opposite corners of a vehicle, which share two sectors of 30°."""

import argparse
import time
from itertools import cycle, islice

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.covariance import error_vector
from pmc_registration.geometry.points import sample_of
from pmc_registration.geometry.poses import Array, make_pose, pose_error, rotation_from_vector
from scenarios.drives import wheels
from scenarios.places import PLACES
from scenarios.two_lidars import FRONT, TRUTH, scan_pair

from ..markdown import Table
from ..memory import resident_megabytes

WRONG = 2.0, 0.2  # degrees and metres
PRIORS = {
    "rough": TRUTH @ make_pose(rotation_from_vector([0.01, -0.02, 0.03]), [0.06, -0.05, 0.03]),
    "wrong": TRUTH @ make_pose(rotation_from_vector([0, 0, 0.5]), [0.7, 0.4, 0]),
    "identity": np.eye(4),
}


def accuracy(names: list[str], seed: int, pairs: int, has_odometry: bool, prior: Array | None) -> None:
    columns = ["place", "first accepted", "accepted at the end", "false accepts", "degrees", "mm", "χ²"]
    table = Table(f"After {pairs} pairs", columns)
    for name in names:
        rng, calibrator = np.random.default_rng(seed), pmc.Calibrator(prior=prior, time_budget=None)
        place = PLACES[name](rng)
        poses = place.drive()[:: 1 if has_odometry else len(place.drive()) // pairs][:pairs]
        odometry = wheels(poses, 1.0, seed) @ FRONT if has_odometry else [None] * pairs
        results = [
            calibrator.add(*scan_pair(place, pose, rng), own)
            for pose, own in zip(poses, odometry, strict=True)
        ]
        false = sum(
            one.accepted and np.greater(pose_error(one.transform, TRUTH), WRONG).any() for one in results
        )
        last, first = results[-1], next((k for k, one in enumerate(results, 1) if one.accepted), None)
        (degrees, metres), error = pose_error(last.transform, TRUTH), error_vector(last.transform, TRUTH)
        errors = degrees, 1e3 * metres, float(error @ np.linalg.solve(last.covariance, error))
        table.row(name, first, last.accepted, false, *(errors if last.accepted else [None] * 3))


def endurance(pairs: int) -> None:
    """Round and round a car park, with 8,000 points a cloud."""
    rng, calibrator = np.random.default_rng(0), pmc.Calibrator(time_budget=None)
    place = PLACES["car_park"](rng)
    lap = [scan_pair(place, pose, rng) for pose in place.drive()[::2]]
    stream = cycle([[sample_of(points, 8000) for points in pair] for pair in lap])
    table = Table("A long run", ["pairs", "ms a pair", "resident MB", "accepted", "restarts", "degrees"])
    for _ in range(5):
        began, accepted = time.perf_counter(), 0
        for pair in islice(stream, pairs // 5):
            accepted += (result := calibrator.add(*pair)).accepted
        each, counts = 5e3 * (time.perf_counter() - began) / pairs, result.counts
        degrees = pose_error(result.transform, TRUTH)[0]
        table.row(counts["pairs"], each, resident_megabytes(), accepted, counts["restarts"], degrees)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.calibration.accuracy", description=__doc__)
    parser.add_argument("--places", nargs="+", default=list(PLACES))
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--pairs", type=int, default=30)
    parser.add_argument("--odometry", action="store_true", help="a pair each metre, with wheel odometry")
    parser.add_argument("--prior", choices=PRIORS)
    parser.add_argument("--endurance", action="store_true", help="time and memory, in place of accuracy")
    options = parser.parse_args()
    if options.endurance:
        endurance(options.pairs)
    else:
        accuracy(options.places, options.seed, options.pairs, options.odometry, PRIORS.get(options.prior))


if __name__ == "__main__":
    main()
