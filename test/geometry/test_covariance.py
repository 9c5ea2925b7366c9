"""The covariance's conversions, each checked by sampling."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pmc_registration as pmc
from pmc_registration.geometry.covariance import covariance_between, error_vector
from pmc_registration.geometry.motions import Motion
from pmc_registration.geometry.poses import (
    invert,
    make_pose,
    quaternion_from_rotation,
    rotation_from_quaternion,
    rotation_from_vector,
    vector_from_rotation,
)

POSE = make_pose(rotation_from_vector([0.5, -1.0, 2.0]), [8.0, -3.0, 1.0])
ROOT = np.random.default_rng(0).normal(size=(6, 6)) * np.array([3, 1, 2, 0.1, 0.3, 0.2])[:, None] * 1e-3
COVARIANCE = ROOT @ ROOT.T


@pytest.fixture(scope="module")
def true_poses():
    """Drawn as ROS defines the error: added to the position, and turning about the parent's fixed axes."""
    errors = np.random.default_rng(1).normal(size=(4000, 6)) @ ROOT.T
    rotations = Rotation.from_euler("xyz", errors[:, 3:]).as_matrix()
    return [
        make_pose(rotation @ POSE[:3, :3], POSE[:3, 3] + error[:3])
        for rotation, error in zip(rotations, errors, strict=True)
    ]


def assert_spread(errors, covariance):
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), np.transpose(errors))
    assert np.allclose(np.cov(whitened), np.eye(6), atol=0.08)


def test_ros_covariance_is_row_major_in_the_parents_axes(true_poses):
    numbers = pmc.ros_covariance(COVARIANCE)
    assert {type(number) for number in numbers} == {float}
    assert_spread([error_vector(POSE, pose) for pose in true_poses], np.reshape(numbers, (6, 6)))


def test_gtsam_covariance_is_rotation_first_in_the_body_frame(true_poses):
    deltas = [invert(POSE) @ pose for pose in true_poses]
    errors = [[*Rotation.from_matrix(delta[:3, :3]).as_rotvec(), *delta[:3, 3]] for delta in deltas]
    assert_spread(errors, pmc.gtsam_covariance(POSE, COVARIANCE))


def test_g2o_information_is_over_the_quaternions_vector_part(true_poses):
    deltas = [invert(POSE) @ pose for pose in true_poses]
    errors = [[*delta[:3, 3], *Rotation.from_matrix(delta[:3, :3]).as_quat()[:3]] for delta in deltas]
    assert_spread(errors, np.linalg.inv(pmc.g2o_information(POSE, COVARIANCE)))


def test_covariance_follows_a_sensor_mounted_backwards(true_poses):
    mount = make_pose(rotation_from_vector([0, 0, np.pi]), [-1.5, 0.2, 2.0])
    errors = [error_vector(mount @ POSE @ invert(mount), mount @ pose @ invert(mount)) for pose in true_poses]
    assert_spread(errors, covariance_between(mount, POSE, invert(mount), COVARIANCE))


def test_covariance_follows_the_inverse(true_poses):
    errors = [error_vector(invert(POSE), invert(pose)) for pose in true_poses]
    assert_spread(errors, Motion.from_ros(POSE, COVARIANCE).inverse().ros_covariance())


def test_rotations_agree_with_scipy_up_to_half_a_turn():
    vectors = [
        *np.random.default_rng(2).uniform(-1.8, 1.8, (50, 3)),
        [0, 0, 0],
        [0, 1e-9, 0],
        [0, 3.14159, 0],
    ]
    for vector in vectors:
        rotation = Rotation.from_rotvec(vector)
        assert np.allclose(rotation_from_vector(vector), rotation.as_matrix())
        assert np.allclose(rotation_from_quaternion(rotation.as_quat()), rotation.as_matrix())
        assert np.allclose(quaternion_from_rotation(rotation.as_matrix()), rotation.as_quat())
        assert np.allclose(vector_from_rotation(rotation.as_matrix()), vector)
