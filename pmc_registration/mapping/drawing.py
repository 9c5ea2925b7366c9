"""The cloud and the occupancy grids of keyframes at their corrected poses."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import groupby

import numpy as np

from ..config.loop_closure import LoopSettings
from ..geometry.grids import Grid
from ..geometry.points import split_as
from ..geometry.poses import Array
from ..odometry.sensors import Laser
from ..registration import voxel_downsample
from .cleaning import Placed, is_static
from .floors import floor_numbers
from .levelling import Levelling, levelling_of
from .occupancy import Sweep, grid_of
from .sweeps import laser_sweeps, lidar_sweeps

# Points that are cleaned and merged at a time, so that a long run's map never stands in memory unthinned.
BATCH = 1_500_000
# Keyframes of a LiDAR that share one estimate of the floor.
STRETCH = 24
# Keyframes of a laser in one batch.
OF_A_LASER = 400
# Of the keyframes' voxels. Smaller ones merge nothing, and a wide map would have more than can be numbered.
FINEST = 0.05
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
        for rows in self._runs(range(len(self.placed))):
            parts = [self.placed[row].points() for row in rows]
            mask = self.is_static(np.vstack(parts), self.placed[rows[0]].session)
            masks += split_as(mask, parts)
        return masks

    def is_static(self, points: Array, session: int) -> np.ndarray:
        return is_static(points, session, self._observers(self.placed))

    def cloud(self, voxel_size: float | None = None) -> Array:
        if not self.placed:
            return np.zeros((0, 3))
        usual = float(np.median([one.keyframe.fine_voxel for one in self.placed]))
        voxel = max(voxel_size or usual, FINEST * usual)
        parts = [
            voxel_downsample(np.vstack([self.placed[row].points()[self.masks[row]] for row in rows]), voxel)
            for rows in self._runs(range(len(self.placed)))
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

    @property
    def is_coarsened(self) -> bool:
        return any(floor.grid.resolution > self._settings.grid_resolution for floor in self.floors)

    def _sweeps(self, level: Sequence[Placed], own: list[int]) -> Iterator[Sweep]:
        for rows in self._runs(own, STRETCH):
            stretch = [level[row] for row in rows]
            if isinstance(stretch[0].keyframe.sensor, Laser):
                test = partial(is_static, session=stretch[0].session, observers=self._observers(level))
                yield from laser_sweeps(stretch, test)
            else:
                yield from lidar_sweeps(
                    stretch, [self.masks[row] for row in rows], self._settings.robot_height
                )

    def _observers(self, placed: Sequence[Placed]) -> Sequence[Placed]:
        return [] if self._settings.keep_everything else placed

    def _runs(self, rows: Sequence[int], of_a_lidar: int = BATCH) -> Iterator[list[int]]:
        """The rows, in batches that follow each other, of one session and one kind of sensor."""

        def kind(position: int) -> tuple[int, int, bool]:
            one = self.placed[rows[position]]
            return rows[position] - position, one.session, isinstance(one.keyframe.sensor, Laser)

        for (_, _, is_laser), run in groupby(range(len(rows)), kind):
            some = [rows[position] for position in run]
            points = sum(len(self.placed[row].keyframe.points) for row in some)
            batches = math.ceil(max(points / BATCH, len(some) / (OF_A_LASER if is_laser else of_a_lidar)))
            yield from (part.tolist() for part in np.array_split(some, min(batches, len(some))))


def _is_in_a_lift(path: Array) -> np.ndarray:
    """Whether the steps to a place and from it are both more vertical than horizontal."""
    steps = np.diff(path, axis=0)
    is_steep = np.abs(steps[:, 2]) > np.linalg.norm(steps[:, :2], axis=1)
    return np.append(False, is_steep) & np.append(is_steep, False)
