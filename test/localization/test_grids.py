"""`Localizer` with a 2D laser in an occupancy grid."""

import numpy as np
import pytest
from support import floor

import pmc_registration as pmc
from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import make_pose, planar_pose, rotation_from_vector
from pmc_registration.io.map_yaml import write_grid

ASKEW = make_pose(rotation_from_vector([0.5, -0.9, 2]), [3, 4, 5])


@pytest.mark.parametrize(
    ("extrinsics", "origin"),
    [(np.eye(4), planar_pose(50, -9, 2)), (floor.OVER, planar_pose(5, 0, 1)), (np.eye(4), ASKEW)],
)
def test_the_robot_is_found_and_tracked_on_wheels_with_a_heading_bias(tmp_path, extrinsics, origin):
    write_grid(tmp_path / "map.yaml", floor.grid())
    localizer, (truth, odometry), fixed = (
        pmc.Localizer(tmp_path / "map.yaml", time_budget=None),
        floor.drive(),
        0,
    )
    for k in range(10, 40):
        pose = origin @ odometry[k] @ extrinsics
        if fix := localizer.add(floor.scan(truth[k] @ extrinsics)[:, :2], pose, k):
            assert floor.is_near(fix.transform, truth[k] @ extrinsics) and fix.transform[2, 3] == 0
            assert np.allclose(fix.correction @ pose, fix.transform)
            fixed += 1
    assert fixed >= 24


def test_a_robot_on_another_floor_gets_no_fix():
    localizer, (truth, odometry) = pmc.Localizer(Cloud.of_grid(floor.grid()), time_budget=None), floor.drive()
    assert not any(localizer.add(floor.scan(truth[k], floor.walls(1)), odometry[k], k) for k in range(30))
