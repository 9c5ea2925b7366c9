"""How a prior or gravity steers the search."""

import numpy as np
from support import rooms
from support.poses import UNRELATED, assert_found, assert_refused, register
from support.rooms import SHAPES, STANCES

from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector, transform_points


def test_a_prior_settles_a_symmetric_room():
    source, target, truth = rooms.two_scans(SHAPES["symmetric room"], *STANCES, beams=64)
    prior = make_pose(rotation_from_vector([0, 0, 0.15]), [0.4, -0.3, 0]) @ truth
    covariance = np.diag([0.5, 0.5, 0.1, 0.02, 0.02, 0.2]) ** 2
    assert_found(register(source, target, prior=prior, prior_covariance=covariance), truth, distance=0.02)
    assert_found(register(source, target, prior=prior), truth, distance=0.02)


def test_a_wrong_prior_is_not_followed(street):
    source, target, truth = street
    prior = make_pose(np.eye(3), [25, 0, 0]) @ truth
    result = register(source, target, prior=prior, prior_covariance=np.diag([1, 1, 1, 0.01, 0.01, 0.01]))
    assert_refused(result, *UNRELATED, "prior_mismatch")


def test_gravity_settles_a_shape_that_fits_upside_down(street):
    flip = make_pose(rotation_from_vector([np.pi, 0, 0]), [0, 0, 30])
    source, target = (
        np.vstack([half, transform_points(flip, half)]) for half in (street[1][::2], street[1][1::2])
    )
    mount = make_pose(rotation_from_vector([0.4, 0.2, 1.0]), [1, 2, 3])
    source = transform_points(mount, source)
    assert_refused(register(source, target), "ambiguous")
    down = np.array([0, 0, -9.8])
    assert_found(register(source, target, gravity=[mount[:3, :3] @ down, down]), invert(mount))


def test_wrong_gravity_is_not_followed(street):
    assert not register(*street[:2], gravity=[[1, 0, 0], [0, 0, -1]]).accepted
