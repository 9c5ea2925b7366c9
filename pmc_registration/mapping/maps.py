"""The map as the localiser sees it: whole if it is small, and else a few regions at a time."""

import os
import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..geometry.cloud import Cloud
from ..geometry.grids import Grid
from ..geometry.points import finite_points, scattered, usable
from ..geometry.poses import Array
from ..io import map_yaml
from ..io.atomic import PathLike
from ..io.clouds import cloud_files, load_cloud, read_parts
from ..registration import PLANAR, PreparedCloud, grid_of, prepare, space_of, voxel_downsample
from . import cache
from .field import Field
from .tiled import AT_ONCE, FARTHEST, Damaged, TiledMap, write_tiled

WHOLE = 60_000  # square metres, up to which a map is searched whole
MAX_RANGE = 60.0  # m: in a larger one, scans are cut to this range
SLACK = 20.0  # m that the sensor may be from a region's centre
MOST_PLACES = 4  # from the bird's-eye view, for one search
CLOSE = 0.92  # of the best place's share: a place that fits as well is searched too
DENSEST = 3_000_000  # points of one region, beyond which they are thinned
THINNED = 0.15  # m
COARSE = 0.05  # m between one float32 and the next, as from 500 km on


class Map:
    """A small map. `area` is what scans are registered to."""

    def __init__(self, area: PreparedCloud) -> None:
        self.area = area

    def in_range(self, scan: Array) -> Array:
        """The points of a scan that `area` can answer for."""
        return scan

    def look_up(self, scan: PreparedCloud, voxel: float, up: Array, others: Array, clock: Clock) -> bool:
        """Makes `area` hold where the scan may lie, and the (N, 2) other places. False if too many do."""
        return True

    def cover(self, places: Array) -> None:
        """Makes `area` hold what is seen from the (N, 2) places."""

    def holds(self, place: Array) -> bool:
        return True

    def overview(self) -> Array:
        return self.area.points


class PlanarMap:
    """A grid, or the cloud of a 2D laser."""

    def __init__(self, walls: Array, grid: Grid | None) -> None:
        self.field, self._walls = Field(walls, grid), walls

    def overview(self) -> Array:
        return self._walls


AnyMap = Map | PlanarMap


class LargeMap(Map):
    def __init__(self, tiled: TiledMap, remake: Callable[[], TiledMap], threads: int) -> None:
        super().__init__(prepare([]))
        self._tiled, self._remake, self._threads = tiled, remake, threads
        self._centres = np.empty((0, 2))

    def in_range(self, scan: Array) -> Array:
        return scan[np.einsum("ki,ki->k", scan, scan) < MAX_RANGE**2]

    def look_up(self, scan: PreparedCloud, voxel: float, up: Array, others: Array, clock: Clock) -> bool:
        points = voxel_downsample(scan.points, voxel / 2)
        places, shares = self._tiled.birds_eye.places(points, voxel, up, clock)
        places = _apart(places[shares >= CLOSE * shares[0]], MOST_PLACES + 1)
        self.cover(np.vstack([places[:MOST_PLACES], others]))
        return len(places) <= MOST_PLACES

    def cover(self, places: Array) -> None:
        centres = _apart(places, len(places))
        # Regions that are no longer needed would slow every step.
        if len(centres) < len(self._centres) or not all(map(self.holds, places)):
            points = self._mended(lambda tiled: _regions(tiled, centres))
            self.area, self._centres = prepare(points, threads=self._threads), centres

    def holds(self, place: Array) -> bool:
        return bool((np.linalg.norm(self._centres - place[:2], axis=1) <= SLACK).any())

    def overview(self) -> Array:
        return self._mended(TiledMap.overview)

    def whole(self) -> Array:
        return self._mended(lambda tiled: _regions(tiled, None))

    def _mended(self, read: Callable[[TiledMap], Array]) -> Array:
        try:
            return read(self._tiled)
        except Damaged:
            self._tiled = self._remake()
            return read(self._tiled)


def open_map(given: ArrayLike | Cloud | PreparedCloud | PathLike, folder: str, clock: Clock) -> AnyMap:
    """`folder` is where the descriptions of files are kept."""
    place: Path | None = None
    if isinstance(given, str | os.PathLike):
        files = cloud_files(given)
        if files[0].suffix.lower() in map_yaml.SUFFIXES:
            return open_map(load_cloud(given), folder, clock)
        place = cache.place_for(files, folder, clock.threads)
        parts = partial(_surfaces, files)
    else:
        cloud = given if isinstance(given, PreparedCloud) else Cloud.of(given, "the map")
        if isinstance(cloud, Cloud) and cloud.grid:
            cloud.grid.warn_if_rotated()
            return PlanarMap(cloud.points, cloud.grid)
        _warn_if_rounded(cloud.points)
        if not _is_large(rows := cloud.points):
            return _whole(
                cloud if isinstance(cloud, PreparedCloud) else prepare(cloud, threads=clock.threads)
            )
        parts = partial(_parts, rows)

    def remake() -> TiledMap:
        return cache.made(lambda file: write_tiled(file, parts(), replace(clock, threads=1)), place)

    tiled = (place and cache.stored(place)) or remake()
    large = LargeMap(tiled, remake, clock.threads)
    if place:
        _warn_if_rounded(large.overview())
    is_large = tiled.birds_eye.area > WHOLE and bool(np.ptp(tiled.boxes[..., 2]))
    return large if is_large else _whole(prepare(large.whole(), threads=clock.threads))


def _warn_if_rounded(points: np.ndarray) -> None:
    """It shows in the points themselves, also after they were thinned, or saved again as float64."""
    sample = points[scattered(len(points), 2000)]
    sample = sample[usable(sample), :2].astype(np.float64)
    if len(sample) < 100 or np.abs(sample).max() > FARTHEST:
        return
    steps = np.spacing(np.abs(sample).astype(np.float32))
    on_a_step = (np.abs(sample - sample.astype(np.float32)) < steps / 20) & (steps > COARSE)
    if on_a_step.mean(axis=0).max() > 0.8:
        warnings.warn(
            f"the map's coordinates are rounded to {np.median(steps, axis=0).max():.2g} m, which blurs the "
            "poses. Keep them in float64, or subtract an offset before they become float32",
            stacklevel=3,
        )


def _whole(area: PreparedCloud) -> AnyMap:
    is_level = (
        space_of(area).is_planar and len(area) >= PLANAR.fewest_points and not np.ptp(area.points[:, 2])
    )
    return PlanarMap(area.points, grid_of(area)) if is_level else Map(area)


def _is_large(rows: np.ndarray) -> bool:
    """By squares of 8 m, so that a sample of the points shows the area. A planar map is never large."""
    sample = rows[scattered(len(rows), 50_000)]
    squares = np.floor(sample[usable(sample), :2] / 8.0) @ [1, 1j]
    return 64 * len(np.unique(squares)) > WHOLE and bool(np.ptp(sample[usable(sample), 2]))


def _surfaces(files: list[Path]) -> Iterator[Array]:
    return (part.sampled().points for part in read_parts(files))


def _parts(rows: np.ndarray) -> Iterator[Array]:
    return (finite_points(rows[first : first + AT_ONCE].T) for first in range(0, len(rows), AT_ONCE))


def _regions(tiled: TiledMap, centres: Array | None) -> Array:
    """The points around the centres. With None, all of them."""
    numbers, radius = np.arange(len(tiled.boxes)), MAX_RANGE + SLACK
    if centres is not None:
        low, high = tiled.boxes[:, :, None, :2].swapaxes(0, 1)
        gaps = np.linalg.norm(centres - centres.clip(low, high), axis=2)
        numbers = np.flatnonzero((gaps < radius).any(axis=1))
    most = DENSEST * (4 if centres is None else len(centres)) / max(len(numbers), 1)
    parts = [np.empty((0, 3))]
    for points in map(tiled.piece, numbers.tolist()):
        parts.append(voxel_downsample(points, THINNED) if len(points) > most else points)
    return np.vstack(parts)


def _apart(places: Array, most: int) -> Array:
    """The first places, less each that is near an earlier one."""
    kept: list[Array] = []
    while len(places) and len(kept) < most:
        kept.append(places[0])
        places = places[np.linalg.norm(places - places[0], axis=1) > SLACK]
    return np.reshape(kept, (-1, 2))
