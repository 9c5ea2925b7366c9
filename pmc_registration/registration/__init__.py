"""From two clouds to a pose with a verdict, one module a stage. `pipeline.py` puts them in order."""

from .cloud import PreparedCloud, prepare
from .correspondences import register_correspondences
from .covariance import g2o_information, gtsam_covariance, ros_covariance
from .pipeline import register
from .result import Registration

__all__ = [
    "PreparedCloud",
    "Registration",
    "g2o_information",
    "gtsam_covariance",
    "prepare",
    "register",
    "register_correspondences",
    "ros_covariance",
]
