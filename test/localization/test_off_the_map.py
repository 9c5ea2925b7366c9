"""A robot that wakes where the map has a hole must not be found at a look-alike."""

import numpy as np
from scipy.spatial import cKDTree
from support import needs

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert
from scenarios.drives import Drive
from scenarios.places import PLACES

needs.module("open3d")


def test_a_sure_verdict_that_the_views_contradict_gives_no_fix():
    rng = np.random.default_rng(0)
    place = PLACES["car_park"](rng)
    drive, points = Drive.of_place("car_park", place, "16 beams", rng, 0), place.map(rng)
    path = drive.path()
    rows = np.flatnonzero(abs(path - (path[-1] - 20) / 11 - 10) <= 10)
    is_far = cKDTree(drive.truth[rows, :2, 3]).query(points[:, :2], distance_upper_bound=12)[0] > 12
    localizer = pmc.Localizer(points[is_far], time_budget=None)
    for row in rows:
        assert not localizer.add(drive.scans[row], invert(drive.odometry[rows[0]]) @ drive.odometry[row], row)
