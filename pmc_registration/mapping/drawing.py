"""The cloud and the occupancy grids of keyframes at their corrected poses."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.grids import Grid
from ..geometry.poses import Array
from ..odometry.sensors import Laser
from ..registration import voxel_downsample
from .cleaning import Placed, is_static
from .floors import floor_numbers
from .levelling import Levelling, levelling_of
from .occupancy import Sweep, grid_of
from .sweeps import laser_sweep, lidar_sweeps

# Keyframes that are cleaned and merged at a time, so that a long run's map never stands in memory unthinned,
# and those that share one estimate of the floor.
BATCH, STRETCH = 64, 24
# Of a laser's keyframes, the share that must be level for a grid. One that nods maps in 3D.
MOSTLY_LEVEL = 0.9


@dataclass(frozen=True, eq=False)
class Floor:
    grid: Grid
    """In the level frame."""
    height: float
    """Of the sensor on it, in that frame."""
    keyframes: list[int]
    """Rows of `Drawing.placed`."""


class Drawing:
    """Each part is made when it is first asked for. It holds no lock, so scans may go on arriving."""

    def __init__(self, placed: Sequence[Placed], up: Array | None, settings: LoopSettings) -> None:
        """`up` is the way up by gravity."""
        self.placed, self._up, self._settings = placed, up, settings

    @cached_property
    def masks(self) -> list[np.ndarray]:
        """By keyframe, which of its points have not moved."""
        masks: list[np.ndarray] = []
        for rows in self._runs(range(len(self.placed)), BATCH):
            parts = [self.placed[row].points() for row in rows]
            mask = self.is_static(np.vstack(parts), self.placed[rows[0]].session)
            masks += np.split(mask, np.cumsum([len(part) for part in parts])[:-1])
        return masks

    def is_static(self, points: Array, session: int) -> np.ndarray:
        return is_static(points, session, [] if self._settings.keep_everything else self.placed)

    def cloud(self, voxel_size: float | None = None) -> Array:
        if not self.placed:
            return np.zeros((0, 3))
        voxel = voxel_size or float(np.median([one.keyframe.fine_voxel for one in self.placed]))
        parts = [
            voxel_downsample(np.vstack([self.placed[row].points()[self.masks[row]] for row in rows]), voxel)
            for rows in self._runs(range(len(self.placed)), BATCH)
        ]
        return parts[0] if len(parts) == 1 else voxel_downsample(np.vstack(parts), voxel)

    @cached_property
    def levelling(self) -> Levelling:
        return levelling_of(
            [one for one in self.placed if not isinstance(one.keyframe.sensor, Laser)], self._up
        )

    @cached_property
    def floors(self) -> list[Floor]:
        """From the lowest up. None for a laser that is not level."""
        level = [replace(one, pose=self.levelling.transform @ one.pose) for one in self.placed]
        is_level = np.array([one.keyframe.sensor.is_level(one.pose) for one in level])
        if not level or is_level.mean() < MOSTLY_LEVEL:
            return []
        path = np.array([one.place for one in level])
        rows = np.flatnonzero(is_level & ~_is_in_a_lift(path))
        numbers, floors = floor_numbers(path[rows]), []
        for own in (rows[numbers == number].tolist() for number in np.unique(numbers)):
            if sweeps := list(self._sweeps(level, own)):
                grid = grid_of(sweeps, self._settings.grid_resolution)
                floors.append(Floor(grid, float(np.median(path[own, 2])), own))
        return floors

    def _sweeps(self, level: Sequence[Placed], own: list[int]) -> Iterator[Sweep]:
        for rows in self._runs(own, STRETCH):
            stretch, masks = [level[row] for row in rows], [self.masks[row] for row in rows]
            if isinstance(stretch[0].keyframe.sensor, Laser):
                yield from map(laser_sweep, stretch, masks)
            else:
                yield from lidar_sweeps(stretch, masks, self._settings.robot_height)

    def _runs(self, rows: Sequence[int], longest: int) -> Iterator[list[int]]:
        """The rows, in parts of about equal length that follow each other within one session."""
        for _, run in groupby(
            enumerate(rows), lambda pair: (pair[1] - pair[0], self.placed[pair[1]].session)
        ):
            some = [row for _, row in run]
            yield from (part.tolist() for part in np.array_split(some, -(-len(some) // longest)))


def _is_in_a_lift(path: Array) -> np.ndarray:
    """Whether the steps to a place and from it are both more vertical than horizontal."""
    steps = np.diff(path, axis=0)
    is_steep = np.abs(steps[:, 2]) > np.linalg.norm(steps[:, :2], axis=1)
    return np.append(False, is_steep) & np.append(is_steep, False)
