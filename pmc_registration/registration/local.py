"""Refinement alone, for clouds whose pose is already known to within a voxel or two."""

from numpy.typing import ArrayLike

from .. import _registration
from .clock import Clock
from .cloud import PreparedCloud
from .frames import packed
from .outcome import Outcome
from .poses import Array
from .refinement import refine
from .result import unknown_covariance
from .scene import Scene
from .uncertainty import uncertainty_of


def align_locally(
    source: ArrayLike | PreparedCloud, target: ArrayLike | PreparedCloud, start: Array, voxel_size: float
) -> tuple[Array, float, Array]:
    """T_target_source by ICP from `start`, the overlap, and the covariance, which shows any free slide."""
    clock = Clock()
    scene = Scene.of(source, target, voxel_size, Outcome(), clock)
    if scene is None:
        return start, 0.0, unknown_covariance()
    models = scene.pair.source, scene.pair.target
    rough = _registration.align_coarsely(*models, packed(scene.frames.inner_pose(start)), clock.limits())
    refined = refine(*models, rough[0], clock)
    covariance = scene.frames.outer_covariance(
        refined.pose, uncertainty_of(refined, scene.pair, clock).covariance
    )
    return scene.frames.outer_pose(refined.pose), refined.overlap, covariance
