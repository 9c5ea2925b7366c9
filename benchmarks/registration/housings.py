"""Scans of box-like housings against their CAD models: only bosses and holes break the symmetry."""

import argparse
import statistics

import pmc_registration as pmc
from pmc_registration.geometry.poses import pose_error
from scenarios.housings import housing

from ..markdown import Table

KINDS = {
    "four features": {},
    "four of half the size": {"size": 0.5},
    "two features": {"count": 2},
    "square, with four": {"is_square": True},
    "the same after half a turn": {"is_symmetric": True},
    "no feature": {"count": 0},
    "a mirror image of the model": {"is_mirrored": True},
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=24)
    seeds = range(parser.parse_args().seeds)
    table = Table(
        f"{len(seeds)} housings of each kind", ["kind", "right and accepted", "false accepts", "median s"]
    )
    for kind, options in KINDS.items():
        right, false, times = 0, 0, []
        for scan, model, truth in (housing(seed, **options) for seed in seeds):
            result = pmc.register(scan, model)
            is_right = max(pose_error(result.transform, truth, scan.mean(axis=0))) < 1
            right, false = right + (result.accepted and is_right), false + (result.accepted and not is_right)
            times.append(result.times["total"])
        table.row(kind, right, false, statistics.median(times))


if __name__ == "__main__":
    main()
