"""Scans of a LiDAR that moves while it scans."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import floor, needs

from pmc_registration.geometry.motions import pose_from_twist
from pmc_registration.geometry.poses import planar_pose, transform_points
from pmc_registration.odometry.deskew import Deskewer, seconds_after
from pmc_registration.odometry.scan import Scan
from pmc_registration.streams.laser_scan import laser_cloud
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


def test_a_laser_is_deskewed_from_its_first_turn():
    def scan_at(start):
        poses = [planar_pose(2, 2, start + tick * k) for k in range(0, len(floor.RAYS), 20)]
        ranges = np.concatenate([floor.ranges(pose)[20 * k :][:20] for k, pose in enumerate(poses)])
        cloud = laser_cloud(SimpleNamespace(**floor.laser_fields(ranges) | {"time_increment": tick}))
        return Scan(cloud.points, poses[0], start, times=cloud.times)

    tick, deskewer = 0.18 / len(floor.RAYS), Deskewer()
    deskewer.add(scan_at(0.0))
    walls, bent = cKDTree(floor.grid().walls()), scan_at(0.18)
    gaps = [
        walls.query(transform_points(bent.pose, one.points))[0].mean() for one in (bent, deskewer.add(bent))
    ]
    assert gaps[0] > 0.08 and gaps[1] < 0.04
