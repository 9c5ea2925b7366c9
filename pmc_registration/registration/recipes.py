"""The attempts at one pair, cheapest first. Each adds its poses to those of the ones before."""

from dataclasses import dataclass

FINER, COARSER = 0.5, 2.0  # of the voxel size


@dataclass(frozen=True)
class Recipe:
    """How to describe and match. Radii are in units of the recipe's own `voxel`."""

    voxel: float
    keypoint_share: float
    radius: float
    matches: int
    seeds: int
    refined: int
    partners: int = 1
    """For each keypoint. A piece of wall looks like many others."""

    @property
    def is_rough(self) -> bool:
        """It is for sketches, which have their own number of keypoints."""
        return self.keypoint_share == 0


# Between sketches, whose voxels are the coarser ones.
COARSE = Recipe(voxel=1.0, keypoint_share=0, radius=12, matches=500, seeds=30, refined=6)
COARSEST = Recipe(voxel=1.0, keypoint_share=0, radius=8, matches=200, seeds=10, refined=0)
RECIPES = (
    Recipe(voxel=1.0, keypoint_share=1 / 3, radius=12, matches=2000, seeds=150, refined=12),
    Recipe(voxel=1.0, keypoint_share=2 / 3, radius=7, matches=4000, seeds=600, refined=24),
    Recipe(voxel=1.6, keypoint_share=1.0, radius=12, matches=2500, seeds=400, refined=24),
)
PLANAR_RECIPES = (
    Recipe(voxel=1.0, keypoint_share=1 / 2, radius=12, matches=400, seeds=60, refined=8, partners=2),
    Recipe(voxel=1.0, keypoint_share=1.0, radius=7, matches=1000, seeds=200, refined=16, partners=2),
    Recipe(voxel=1.6, keypoint_share=1.0, radius=16, matches=800, seeds=150, refined=16, partners=3),
)


def recipes_for(is_planar: bool) -> tuple[Recipe, ...]:
    return PLANAR_RECIPES if is_planar else RECIPES
