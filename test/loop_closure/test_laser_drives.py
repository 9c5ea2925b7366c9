"""`LoopCloser` with a 2D laser on wheels."""

import numpy as np
import pytest
from support import floor

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector


@pytest.mark.parametrize(("extrinsics", "rocking"), [(np.eye(4), 0), (floor.OVER, 0.01)])
def test_loops_mend_the_path_and_give_a_map_that_a_scan_is_found_in(tmp_path, extrinsics, rocking):
    (truth, odometry), closer, rng = floor.drive(), pmc.LoopCloser(time_budget=None), np.random.default_rng(0)
    for k, pose in enumerate(truth):
        tilt = make_pose(rotation_from_vector([*rng.normal(0, rocking * bool(k), 2), 0]), 0)
        closer.add(floor.scan(pose @ extrinsics), odometry[k] @ tilt @ extrinsics, k)
    assert len(closer.loops) > 3
    for loop in closer.loops:
        between = invert(truth[int(loop.target_stamp)]) @ truth[int(loop.source_stamp)]
        assert floor.is_near(loop.transform, extrinsics @ between @ extrinsics)
    stamps, poses = closer.trajectory()
    before, after = (
        np.abs(one - truth[stamps.astype(int)])[:, :2, 3].max()
        for one in (odometry[stamps.astype(int)], poses)
    )
    assert before > 3 and after < 0.15

    assert closer.write_grid(tmp_path / "map.yaml")
    found = pmc.register(
        floor.scan(truth[8], noise=2), pmc.read_cloud(tmp_path / "map.yaml"), time_budget=None
    )
    assert found.accepted and floor.is_near(found.transform, truth[8])


def test_a_laser_that_is_not_level_gives_no_grid(tmp_path):
    closer = pmc.LoopCloser()
    closer.add(floor.scan(floor.drive()[0][0]), make_pose(rotation_from_vector([1, 0, 0]), 0), 0)
    assert len(closer) == 1 and not closer.write_grid(tmp_path / "map.yaml") and not list(tmp_path.iterdir())
