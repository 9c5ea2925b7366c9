"""The two clouds of one call, described at one voxel size."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..clique.consistency import as_rows
from .cleaning import scattered
from .clock import Clock
from .cloud import PreparedCloud
from .description import Description, Features, Recipe
from .frames import Frames
from .hypotheses import Pair, landmarks_of
from .outcome import Outcome
from .scale import common_voxel_size

FEWEST_VOXELS = 30  # fewer describe no surface
COARSE_ROUNDING = 0.1  # voxels: coordinates rounded more coarsely than this blur the normals
NAMES = ("source", "target")


@dataclass(frozen=True, eq=False)
class Scene:
    descriptions: tuple[Description, Description]
    pair: Pair
    frames: Frames

    @classmethod
    def of(
        cls,
        source: ArrayLike | PreparedCloud,
        target: ArrayLike | PreparedCloud,
        voxel_size: float | None,
        outcome: Outcome,
        clock: Clock,
    ) -> "Scene | None":
        """None if a cloud has too few points."""
        with clock.stage("clean"):
            given = [
                cloud if isinstance(cloud, PreparedCloud) else as_rows(cloud, name, extra_columns=True)
                for cloud, name in zip((source, target), NAMES, strict=True)
            ]
            clouds = clock.both(_prepared, given[0], given[1])
        outcome.counts.update(source_points=len(clouds[0]), target_points=len(clouds[1]))
        if clouds[0]._scale is None or clouds[1]._scale is None:
            return None
        size = voxel_size or common_voxel_size(clouds[0]._scale, clouds[1]._scale)
        outcome.frames = frames = Frames(clouds[0]._cleaned.centre, clouds[1]._cleaned.centre, size)
        outcome.warnings += [
            f"The {name}'s coordinates are rounded to {cloud._cleaned.rounding:.2g}, near the voxel size of "
            f"{size:.2g}. Keep them in float64, or subtract an offset before they become float32."
            for cloud, name in zip(clouds, NAMES, strict=True)
            if cloud._cleaned.rounding > COARSE_ROUNDING * size
        ]

        def describe(cloud: PreparedCloud, clock: Clock) -> Description:
            description = cloud._described(size, clock)
            description.model(cloud._sensor, clock)
            return description

        with clock.stage("downsample"):
            descriptions = clock.both(describe, *clouds)
            voxels = [description.surface(1.0, clock)[1] for description in descriptions]
            outcome.counts.update(source_voxels=len(voxels[0]), target_voxels=len(voxels[1]))
            smaller = min(voxels, key=len)
            if len(smaller) < FEWEST_VOXELS:
                return None
            models = [d.model(cloud._sensor, clock) for d, cloud in zip(descriptions, clouds, strict=True)]
            landmarks = landmarks_of(smaller[scattered(len(smaller), 300), :3])
            source_is_smaller = smaller is voxels[0]
            anchors = descriptions[not source_is_smaller].anchors(clock)
        return cls(descriptions, Pair(models[0], models[1], source_is_smaller, landmarks, anchors), frames)

    def features(self, recipe: Recipe, clock: Clock) -> tuple[Features, Features]:
        return clock.both(lambda description, clock: description.features(recipe, clock), *self.descriptions)


def _prepared(cloud: np.ndarray | PreparedCloud, clock: Clock) -> PreparedCloud:
    return cloud if isinstance(cloud, PreparedCloud) else PreparedCloud(cloud, None, clock)
