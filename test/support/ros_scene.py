"""One simulated pair with exact truth, and the steps that the registration node's tests repeat."""

import functools

import numpy as np

from pmc_registration.geometry.covariance import error_vector
from pmc_registration.geometry.poses import make_pose, pose_error, rotation_from_vector
from pmc_registration.streams.messages import pose_of, stamp_of
from support import needs, ros

SPECKS = np.random.default_rng(0).uniform(-5, 5, (25, 3))
"""A cloud that is refused at once."""


@functools.cache
def street():
    """Source, target and T_target_source."""
    needs.module("open3d")
    from pmc_registration.simulation import street_pair

    return street_pair(0)


def is_near(message, truth=None):
    """Whether the pose in a message lies within 1 degree and 0.3 m of `truth`, by default the street's."""
    pose = message if isinstance(message, np.ndarray) else pose_of(message)
    degrees, metres = pose_error(pose, street()[2] if truth is None else truth)
    return degrees < 1 and metres < 0.3


def assert_near(message, truth=None):
    assert is_near(message, truth), f"{message} is not near {street()[2] if truth is None else truth}"


def send_source(probe, stamp, points=None, frame="lidar"):
    probe.send("source", ros.cloud(street()[0] if points is None else points, stamp, frame))


def send_target(probe, stamp, points=None, frame="map"):
    probe.send("target", ros.cloud(street()[1] if points is None else points, stamp, frame))


def send_pair(probe, stamp, source=None, target=None, frames=("lidar", "map")):
    send_source(probe, stamp, source, frames[0])
    send_target(probe, stamp, target, frames[1])


def at(messages, stamp):
    return [message for message in messages if abs(stamp_of(message) - stamp) < 1e-6]


def transform_at(probe, stamp):
    return probe.wait(lambda: at(probe.transforms, stamp), f"the transform at {stamp}")[0]


def answer(probe, stamp, **clouds):
    """Sends a pair, and returns its transform."""
    send_pair(probe, stamp, **clouds)
    return transform_at(probe, stamp)


def assert_covariance_carried(result, left, right, message):
    """By sampling the result's pose: the message has the covariance of `left @ pose @ right`."""
    pose, errors = pose_of(result), []
    for error in np.random.default_rng(0).multivariate_normal(
        np.zeros(6), result.pose.covariance.reshape(6, 6), 2000
    ):
        drawn = make_pose(rotation_from_vector(error[3:]) @ pose[:3, :3], pose[:3, 3] + error[:3])
        errors.append(error_vector(pose_of(message), left @ drawn @ right))
    whitening = np.linalg.inv(np.linalg.cholesky(message.pose.covariance.reshape(6, 6)))
    assert np.abs(np.cov(whitening @ np.transpose(errors)) - np.eye(6)).max() < 0.15
