"""Uncertain motions, against SciPy and the plain covariances."""

import numpy as np
import pytest
from scipy.linalg import expm
from support.loops import ELSEWHERE, pose

from pmc_registration.geometry.covariance import covariance_between
from pmc_registration.geometry.motions import Motion, twist
from pmc_registration.geometry.poses import invert, skew

COVARIANCE = np.diag([0.01, 0.04, 0.02, 1e-4, 3e-4, 2e-4])


@pytest.mark.parametrize("angle", [0, 1e-7, 0.3, 3.1])
def test_twist_inverts_the_matrix_exponential(angle):
    wanted = np.array([3.0, -1.0, 2.0, *(angle * np.array([0.6, 0, 0.8]))])
    generator = np.zeros((4, 4))
    generator[:3, :3], generator[:3, 3] = skew(wanted[3:]), wanted[:3]
    assert twist(expm(generator)) == pytest.approx(wanted, abs=1e-7)


def test_motions_compose_and_invert_as_the_registrations_covariances_do():
    left, middle, right = ELSEWHERE, pose(3, 4, 1, 0.7), pose(-20, 5, 0, 2.0)
    exact, uncertain = np.zeros((6, 6)), Motion.from_ros(middle, COVARIANCE)
    product = Motion(left, exact) @ uncertain @ Motion(right, exact)
    assert product.ros_covariance() == pytest.approx(
        covariance_between(left, middle, right, COVARIANCE), abs=1e-9
    )
    assert uncertain.inverse().ros_covariance() == pytest.approx(
        covariance_between(invert(middle), middle, invert(middle), COVARIANCE)
    )
