"""An occupancy grid from what each keyframe saw of the obstacles and the floor, seen from above."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np
from PIL import Image, ImageDraw
from scipy.ndimage import binary_dilation, maximum_filter, maximum_filter1d, minimum_filter, uniform_filter

from ..geometry.grids import FREE, OCCUPIED, UNKNOWN, Grid
from ..geometry.poses import Array, planar_pose

MOST_CELLS = 64_000_000  # beyond which the cells are made twice as large
BEARINGS = 720
# Of the keyframes that saw the best-seen cell beside it. A cell with fewer is the noise around a wall.
RIDGE = 0.2
# Up to so many hits are strays, where the floor around them has this many times as many.
STRAYS, FLOOR_FOR_A_STRAY = 3, 4.0
# Metres: the width of the narrowest robot, which is free wherever it drove, and the longest straight step.
LANE, LONGEST_STEP = 0.3, 4.5
# Metres: the widest unknown patch amid free space that is taken to be free.
BLOTCH = 0.5


@dataclass(frozen=True, eq=False)
class Sweep:
    """One keyframe from above. All are (N, 2), in metres from its `place`."""

    place: Array
    obstacles: np.ndarray
    floor: np.ndarray
    drops: np.ndarray
    """Where rays sank through the floor's level, to return from well below it."""
    returns: np.ndarray
    """Where its rays through the robot's height ended, also on what has since moved."""
    spacing: float
    """Between its points."""
    session: int


def grid_of(sweeps: Sequence[Sweep], resolution: float) -> Grid:
    """Free is the floor that was seen, and all between a keyframe and the first obstacle on a bearing."""
    spacing = float(np.median([sweep.spacing for sweep in sweeps]))
    pad = round(spacing / resolution + 1)
    corners = np.array(
        [
            one.place + f(np.vstack([one.returns, one.drops]), 0, initial=0)
            for one in sweeps
            for f in (np.min, np.max)
        ]
    )
    low = np.floor(corners.min(axis=0) / resolution) - 2 * pad
    columns, rows = (corners.max(axis=0) / resolution - low + 2 * pad + 1).astype(int).tolist()
    if rows * columns > MOST_CELLS:
        return grid_of(sweeps, 2 * resolution)

    def counted(part: str, some: Iterable[Sweep], counts: np.ndarray | None = None) -> np.ndarray:
        """The sweeps that have that part in each cell."""
        counts = np.zeros((rows, columns), np.uint8) if counts is None else counts
        for sweep in some:
            x, y = ((sweep.place + getattr(sweep, part)) / resolution - low).astype(int).T
            counts[y, x] = np.minimum(counts[y, x], 254) + 1
        return counts

    hits, floor, driven = counted("obstacles", []), counted("floor", sweeps), np.zeros((rows, columns), bool)
    # A shiny floor mirrors returns, so there is a drop only where no floor was seen.
    hits[(counted("drops", sweeps) > 1) & ~maximum_filter(floor > 0, 2 * pad + 1)] = 2
    for _, group in groupby(sweeps, lambda sweep: sweep.session):
        session = list(group)
        lane = _lane(np.array([sweep.place for sweep in session]), hits.shape, low, resolution)
        counted("obstacles", session, hits)[lane] = 0
        driven |= lane
    occupied = _without_noise(hits, floor, pad)
    solid = _closed(occupied, pad) & ~driven
    seen = _seen(sweeps, maximum_filter(solid, 2), low, resolution)
    floor = (floor > 0) & ~maximum_filter(solid, 5)  # noise puts the foot of a wall behind it
    free = binary_dilation((seen | floor | driven) & ~solid, iterations=pad, mask=~solid)
    blotch = round(BLOTCH / resolution / 2)
    free |= _closed(free, blotch) & ~maximum_filter(occupied, 2 * blotch + 1)
    cells = np.where(occupied, np.int8(OCCUPIED), np.where(free, np.int8(FREE), np.int8(UNKNOWN)))
    x, y = low * resolution
    return Grid(cells, resolution, planar_pose(x, y, 0))


def _lane(places: Array, shape: tuple[int, ...], low: Array, resolution: float) -> np.ndarray:
    """The cells that the robot drove through."""
    image = Image.new("1", (shape[1], shape[0]))
    pen, width = ImageDraw.Draw(image), max(round(LANE / resolution), 1)
    for start, end in pairwise(places / resolution - low):
        if np.linalg.norm(end - start) * resolution < LONGEST_STEP:
            pen.line([*start, *end], fill=1, width=width)
    return np.asarray(image)


def _without_noise(hits: np.ndarray, floor: np.ndarray, pad: int) -> np.ndarray:
    """The cells with hits, less the fringes of walls and stray returns above a well-seen floor."""
    occupied = hits > maximum_filter(hits, 5) * np.float32(RIDGE)
    own, floors = (uniform_filter(one, 2 * pad + 1, np.float32)[occupied] for one in (hits, floor))
    occupied[occupied] = (own * (2 * pad + 1) ** 2 > STRAYS + 0.5) | (own * FLOOR_FOR_A_STRAY > floors)
    return occupied


def _closed(cells: np.ndarray, radius: int) -> np.ndarray:
    return minimum_filter(maximum_filter(cells, 2 * radius + 1), 2 * radius + 1)


def _seen(sweeps: Sequence[Sweep], blocked: np.ndarray, low: Array, resolution: float) -> np.ndarray:
    """The union of the sweeps' polygons of free space."""
    image, angles = Image.new("1", blocked.shape[::-1]), (np.arange(BEARINGS) + 0.5) * (2 * np.pi / BEARINGS)
    pen, ways = ImageDraw.Draw(image), np.array([np.cos(angles), np.sin(angles)], np.float32)
    for sweep in sweeps:
        place, ranges = sweep.place / resolution - low, _farthest(sweep) / resolution
        along = np.arange(1, ranges.max() + 2, dtype=np.float32)
        x, y = (place.astype(np.float32)[:, None, None] + ways[:, :, None] * along).astype(np.int32)
        stops = blocked.take(y * blocked.shape[1] + x, mode="clip") | (along > ranges[:, None])
        pen.polygon((place + (ways * stops.argmax(axis=1)).T).ravel().tolist(), fill=1, outline=1)
    return np.asarray(image)


def _farthest(sweep: Sweep) -> Array:
    """The range of the returns at each bearing. A near one stands for several."""
    x, y = sweep.returns.T
    ranges, bearings = np.hypot(x, y), (np.arctan2(y, x) * (BEARINGS / 2 / np.pi) // 1).astype(int) % BEARINGS
    widths, farthest = sweep.spacing * BEARINGS / (2 * np.pi * ranges + 1e-6), np.zeros(BEARINGS)
    for width in 1, 2, 4, 8, 16, 32:
        wide, some = (widths >= width) | (width == 1), np.zeros(BEARINGS)
        np.maximum.at(some, bearings[wide], ranges[wide])
        farthest = np.maximum(farthest, maximum_filter1d(some, 2 * width + 1, mode="wrap"))
    return farthest
