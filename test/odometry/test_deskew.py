"""Scans of a LiDAR that moves while it scans."""

import numpy as np
import pytest
from support import needs

from pmc_registration.geometry.motions import pose_from_twist
from pmc_registration.odometry.deskew import Deskewer, seconds_after
from pmc_registration.odometry.scan import Scan
from scenarios.places import warehouse

TIMES = np.arange(600) / 6000


@pytest.mark.parametrize("is_bent", [True, False])
@pytest.mark.parametrize("velocity", [[15, 0, 0, 0, 0, 0], [0.3, 0, 0, 0, 0, np.pi / 2]])
def test_bent_scans_are_straightened_and_straight_ones_left(velocity, is_bent):
    needs.module("open3d")
    rng, deskewer, velocity = np.random.default_rng(0), Deskewer(), np.array(velocity, float)
    place = warehouse(rng)
    for k in range(16):
        pose = place.stance(place.lanes[1][0], place.lanes[1][2], 0) @ pose_from_twist(velocity * k / 10)
        sent, true, times = place.sweep(pose, velocity, rng)
        found = deskewer.add(Scan(sent if is_bent else true, pose, 100 + k / 10, times=times)).points
        assert is_bent or found is true
    assert np.abs(sent - true).max() > 1 and np.abs(found - true).max() < 0.03


@pytest.mark.parametrize(
    ("unit", "origin"), [(1, 0), (1e3, 0), (1e6, 0), (1e9, 0), (1, 1.7e9), (1e9, 1.7e9), (1, 764)]
)
def test_times_are_read_in_each_drivers_unit(unit, origin):
    assert seconds_after(1.7e9, (origin + TIMES) * unit) == pytest.approx(TIMES, abs=1e-5)
