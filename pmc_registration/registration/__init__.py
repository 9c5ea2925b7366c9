"""From two clouds to a pose with a verdict. `pipeline.py` puts the stages in order."""

from .cloud.prepared import PreparedCloud, prepare
from .correspondences import register_correspondences
from .pipeline import register
from .result import Registration

__all__ = ["PreparedCloud", "Registration", "prepare", "register", "register_correspondences"]
