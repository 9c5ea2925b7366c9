"""Point-cloud registration on an exact maximum-clique solver. The names in `__all__` are the public API."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# `colcon test` imports the source folder, while the compiled modules lie in the installed one.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"

if TYPE_CHECKING:
    from .calibration import Calibrator
    from .clique import Clique, Graph, consistency_graph, read_dimacs
    from .geometry.covariance import g2o_information, gtsam_covariance, ros_covariance
    from .io import read_cloud, write_cloud
    from .localization import Fix, Localizer
    from .loop_closure import Loop, LoopCloser
    from .multiway import register_many
    from .paper.algorithms import max_clique
    from .registration import PreparedCloud, Registration, prepare, register, register_correspondences

__all__ = [
    "Calibrator",
    "Clique",
    "Fix",
    "Graph",
    "Localizer",
    "Loop",
    "LoopCloser",
    "PreparedCloud",
    "Registration",
    "consistency_graph",
    "g2o_information",
    "gtsam_covariance",
    "max_clique",
    "prepare",
    "read_cloud",
    "read_dimacs",
    "register",
    "register_correspondences",
    "register_many",
    "ros_covariance",
    "write_cloud",
]


def __getattr__(name: str) -> Any:
    """Loads each layer on first use, lowest first, so that importing the package costs next to nothing."""
    if name in __all__:
        shared = "geometry.covariance", "clique", "registration", "paper.algorithms", "io"
        for layer in (*shared, "loop_closure", "localization", "calibration", "multiway"):
            module = import_module(f".{layer}", __name__)
            if hasattr(module, name):
                return globals().setdefault(name, getattr(module, name))
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
