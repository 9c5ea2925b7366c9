"""What deskewing gains, for `LoopCloser` and `Localizer`, on a LiDAR that moves while it turns.

The deskewer and the localiser get wheel odometry. The map has the true poses, so no drift blurs it.
"""

from collections.abc import Sequence
from itertools import repeat

import numpy as np
from scipy.spatial import cKDTree

import pmc_registration as pmc
from pmc_registration.geometry.motions import pose_from_twist
from pmc_registration.geometry.poses import Array, pose_error, transform_points
from pmc_registration.odometry.deskew import Deskewer
from pmc_registration.odometry.scan import Scan
from scenarios.drives import wheels
from scenarios.places import SWEEP_TIME, warehouse

from ..markdown import Table

# Twists a second, along a lane.
MOTIONS = {"15 m/s": [15, 0, 0, 0, 0, 0], "90°/s": [0.3, 0, 0, 0, 0, np.pi / 2]}
STAMPS = np.arange(30) * SWEEP_TIME
SHARP = 0.15  # m from the true surface


def sharpness(scans: Sequence[Array], truth: Array, surface: cKDTree) -> str:
    closer = pmc.LoopCloser(time_budget=None)
    for one in zip(scans, truth, STAMPS, strict=True):
        closer.add(*one)
    return f"{np.mean(surface.query(closer.merged_map(), distance_upper_bound=SHARP)[0] < SHARP):.0%}"


def fixes(localizer: pmc.Localizer, scans: Sequence[Array], truth: Array, odometry: Array) -> list[str]:
    localizer.reset()
    found = map(localizer.add, scans, odometry, STAMPS)
    errors = [pose_error(fix.transform, pose) for fix, pose in zip(found, truth, strict=True) if fix]
    error = "{:.2f}°, {:.3f} m".format(*np.median(errors, axis=0)) if errors else "-"
    return [f"{len(errors)} of {len(scans)}", error]


def main() -> None:
    table = Table("Deskewing", ["motion", "scans", f"map within {SHARP} m", "fixes", "their median error"])
    place = warehouse(rng := np.random.default_rng(0))
    localizer = pmc.Localizer(place.map(rng), time_budget=None)
    start = place.stance(place.lanes[1][0], place.lanes[1][2], 0)
    for motion, twist in MOTIONS.items():
        truth = start @ pose_from_twist(STAMPS[:, None] * twist)
        odometry = wheels(truth, 0.1)
        sent, straight, times = zip(*(place.sweep(pose, np.array(twist), rng) for pose in truth), strict=True)
        surface = cKDTree(np.vstack(list(map(transform_points, truth, straight))))
        variants = {"bent, left so": list(sent)}
        for kind, given in (("bent, deskewed", sent), ("straight already", straight)):
            variants[kind] = [
                scan.points
                for scan in map(Deskewer().add, map(Scan, given, odometry, STAMPS, repeat(None), times))
            ]
        for kind, scans in variants.items():
            table.row(
                motion, kind, sharpness(scans, truth, surface), *fixes(localizer, scans, truth, odometry)
            )


if __name__ == "__main__":
    main()
