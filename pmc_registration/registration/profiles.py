"""What the search does in SE(3) and in SE(2): the recipes of its attempts, and its limits."""

from dataclasses import dataclass

from ..geometry.spaces import Space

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
    is_sided: bool = False
    """Whether normals face the sensor, which tells a corner from an edge. It needs the true viewpoints."""

    @property
    def is_coarse(self) -> bool:
        """It is for the coarse levels, which have their own number of keypoints."""
        return self.keypoint_share == 0


COARSE = Recipe(voxel=1.0, keypoint_share=0, radius=12, matches=500, seeds=30, refined=6)
COARSEST = Recipe(voxel=1.0, keypoint_share=0, radius=8, matches=200, seeds=10, refined=0)


@dataclass(frozen=True)
class Profile:
    """A cloud gets one when it is cleaned, and the later stages read their limits from it."""

    space: Space
    recipes: tuple[Recipe, ...]
    """One for each attempt, cheapest first."""
    recipes_between_scans: int
    """The others are for maps."""
    fewest_points: int
    fewest_voxels: int
    """With fewer there is no surface to describe."""
    is_multiscale: bool
    """Whether other voxel sizes, and denser probes, can tell anything more."""
    is_threaded: bool
    headings: tuple[float, ...]
    """Radians about the sensor, from which ICP starts around a guess."""
    pushes: int
    """How many of a pose's weakest directions are tested by pushing it."""
    most_inflation: float
    """Of the variance of a loose fit."""
    chance_mirror: float
    """The score that mirror images reach by chance, where a prior keeps them from being drawn."""


SPATIAL = Profile(
    Space.SE3,
    recipes=(
        Recipe(voxel=1.0, keypoint_share=1 / 3, radius=12, matches=2000, seeds=150, refined=12),
        Recipe(voxel=1.0, keypoint_share=2 / 3, radius=7, matches=4000, seeds=600, refined=24),
        Recipe(voxel=1.6, keypoint_share=1.0, radius=12, matches=2500, seeds=400, refined=24),
    ),
    recipes_between_scans=3,
    fewest_points=50,
    fewest_voxels=30,
    is_multiscale=True,
    is_threaded=True,
    headings=(0.0,),
    pushes=2,
    most_inflation=80.0,
    chance_mirror=3.0,
)
PLANAR = Profile(
    Space.SE2,
    recipes=(
        Recipe(voxel=1.0, keypoint_share=1 / 2, radius=12, matches=400, seeds=60, refined=8, partners=2),
        Recipe(voxel=1.0, keypoint_share=1.0, radius=7, matches=1000, seeds=200, refined=16, partners=2),
        Recipe(voxel=1.6, keypoint_share=1.0, radius=16, matches=800, seeds=150, refined=16, partners=3),
    ),
    recipes_between_scans=2,
    fewest_points=20,
    fewest_voxels=12,
    is_multiscale=False,  # the scale of furniture is known, and every voxel is a probe
    is_threaded=False,  # a thread would take longer to start than the work
    headings=tuple(0.06 * k for k in (0, 1, -1, 2, -2, 3, -3, 4, -4)),  # wheels err further than ICP pulls
    pushes=1,  # a pose that is degenerate one way scores nothing under any push
    most_inflation=5.0,  # a grid's blurred walls make a fit loose, but hardly its pose
    chance_mirror=0.0,
)
