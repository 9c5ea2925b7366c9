"""A robot must not be placed at a look-alike of where it is."""

import numpy as np
from support import needs

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert, pose_error
from scenarios.drives import Drive
from scenarios.places import PLACES

needs.module("open3d")


def test_a_sure_verdict_that_the_views_contradict_gives_no_fix_off_the_map():
    rng = np.random.default_rng(0)
    place = PLACES["car_park"](rng)
    drive, points = Drive.of_place("car_park", place, "16 beams", rng, 0), place.map(rng)
    path = drive.path()
    rows = np.flatnonzero(abs(path - (path[-1] - 20) / 11 - 10) <= 10)
    localizer = pmc.Localizer(drive.unmapped(points, rows), time_budget=None)
    for row in rows:
        assert not localizer.add(drive.scans[row], invert(drive.odometry[rows[0]]) @ drive.odometry[row], row)


def test_changed_goods_do_not_excuse_a_scan_from_another_aisle():
    rng = np.random.default_rng(3)
    place = PLACES["warehouse"](rng)
    today, mapped = (place.on_another_day(rng, 0.18) for _ in range(2))
    x, own, other = 17.1, today.lanes[5][2], today.lanes[3][2]
    localizer = pmc.Localizer(mapped.map(rng), time_budget=None)
    localizer.set_pose(today.stance(x, own, 0))
    for step, y in enumerate([own] * 4 + [other] * 2):
        odometry, truth = today.stance(x + step, own, 0), today.stance(x + step, y, 0)
        fix = localizer.add(today.scan(truth, "16 beams", rng), odometry, step)
        assert pose_error(fix.transform, truth)[1] < 0.2 if y == own else fix is None
