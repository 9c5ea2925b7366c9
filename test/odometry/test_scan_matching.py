import numpy as np

from pmc_registration.geometry.poses import make_pose, pose_error
from pmc_registration.odometry.scan_matching import StepMatcher

FENCES = (10.0, 11.7)  # m along x, less than two voxels apart


def yard(seed):
    """Ground, a wall along x, and fences across it, as seen from the origin."""
    a, b, height = np.random.default_rng(seed).uniform([-15, -15, -1], [15, 15, 4], (20_000, 3)).T
    fences = [np.column_stack([np.full_like(a, x), b, height]) for x in FENCES]
    return np.vstack([np.c_[a, b, np.full_like(a, -1)], np.c_[a, np.full_like(a, 15), height], *fences])


def test_a_step_that_icp_lays_on_the_wrong_wall_is_not_confirmed():
    step = make_pose(np.eye(3), [2.85, 0, 0])
    motion, is_confirmed = StepMatcher().match(yard(0), yard(1), step, np.eye(6), 1.0, False)
    assert not is_confirmed or pose_error(motion.pose, np.eye(4))[1] < 0.3
