"""Assertions on poses and results."""

import numpy as np

import pmc_registration as pmc
from pmc_registration.geometry.covariance import error_vector
from pmc_registration.geometry.poses import pose_error
from scenarios.covariances import CHI2_95

UNRELATED = "low_overlap", "inconsistent", "degenerate", "ambiguous"


def register(source, target, **keywords):
    return pmc.register(source, target, **{"time_budget": None, **keywords})


def assert_found(result, truth, degrees=0.3, distance=0.1, at=(0, 0, 0)):
    assert result.accepted, result.reason
    assert result.reason == ""
    error = pose_error(result.transform, truth, at)
    assert error[0] <= degrees, error
    assert error[1] <= distance, error


def assert_refused(result, *codes):
    """Refused for one of these reasons, in a result of the usual shape."""
    assert not result.accepted
    assert result.reason.code in codes, result.reason
    assert result.reason.sentence.endswith(".")
    assert np.isclose(np.linalg.det(result.transform), 1)
    assert np.isfinite(result.transform).all()
    assert result.covariance.shape == (6, 6)
    assert (np.diag(result.covariance) > 0).all()
    assert result.inliers.shape[1:] == result.matches.shape[1:] == (2, 3)
    assert len(result.clique.vertices) <= result.clique.upper_bound
    assert result.times["total"] > 0


def assert_within_covariance(estimate, truth, metres, radians):
    """The error lies in the 95% region, and the σ are under these limits, so that a wide one cannot pass."""
    error, sigmas = error_vector(estimate.transform, truth), np.sqrt(np.diag(estimate.covariance))
    assert error @ np.linalg.solve(estimate.covariance, error) < CHI2_95
    assert sigmas[:3].max() < metres and sigmas[3:].max() < radians, sigmas


def assert_never_wrong(pairs, results, right, accepted=0):
    """No false accept. The least counts of right and of accepted poses keep silence from passing."""
    is_right = np.array([pair.is_right(one.transform) for pair, one in zip(pairs, results, strict=True)])
    is_accepted = np.array([one.accepted for one in results])
    assert not np.flatnonzero(is_accepted & ~is_right).size
    assert is_right.sum() >= right and is_accepted.sum() >= accepted, (is_right.sum(), is_accepted.sum())
