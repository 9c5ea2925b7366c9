"""A registration as messages."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from std_msgs.msg import Header

from ...geometry.covariance import covariance_between
from ...registration import Registration
from ..common.conversions import pose_with_covariance


def fill_result(message: Any, result: Registration, source: Header, target: Header) -> Any:
    """Fills and returns a pmc_registration_interfaces/RegistrationResult."""
    message.source_header, message.target_header = source, target
    message.pose = pose_with_covariance(result.transform, result.covariance)
    message.accepted = bool(result.accepted)
    message.reason = str(result.reason)
    message.confidence = float(result.confidence)
    message.inlier_count = len(result.inlier_indices)
    message.overlap = float(result.overlap)
    message.rmse = float(result.rmse)
    message.clique_size = len(result.clique.vertices)
    message.upper_bound = int(result.clique.upper_bound)
    message.optimal = bool(result.clique.optimal)
    message.time = float(result.times["total"])
    message.timed_out = bool(result.timed_out)
    return message


def stamped_pose(
    left: np.ndarray, result: Registration, right: np.ndarray, header: Header
) -> PoseWithCovarianceStamped:
    """`left @ result.transform @ right`, with the covariance carried along."""
    covariance = covariance_between(left, result.transform, right, result.covariance)
    pose = pose_with_covariance(left @ result.transform @ right, covariance)
    return PoseWithCovarianceStamped(header=header, pose=pose)
