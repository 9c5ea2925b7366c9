"""Finds from where an object was scanned. Scanners put the origin at the turntable, or anywhere else."""

from dataclasses import replace
from functools import cache

import numpy as np

from ...geometry.points import Floats, sample_of
from ...geometry.poses import Array
from .viewpoints import Sensor

SAMPLE, VIEWS = 2500, 64  # points, and directions on a half sphere
ROOMS = 0.4, 25.0  # RMS radii of scenes in metres. Objects lie below, or above if they are in millimetres
# The other lengths are in RMS radii of the cloud.
COMPACT = 2.8  # holds nearly all of an object, where a LiDAR's returns thin out
OUTSIDE, FAR, STAND_OFF = 1.5, 4.0, 8.0  # from its centre. The last is where a scanner is put
PIXEL, SIDE = 0.09, 64  # of the image in which a direction is tried, and its pixels across
BEHIND = 0.25  # the gap between two points of one pixel from which one would hide the other
RIM = 2.5  # pixels, over which a surface curves away at its outline
MOST_HIDDEN, AS_GOOD = 0.05, 0.006  # shares of the points
EVEN, UNEVEN = 0.68, 1.0  # the spread of the pixels' counts over their mean. A scanner's raster is even
IN_LINE = 0.92  # a cosine


def scanner_of(sensor: Sensor) -> Sensor | None:
    """None unless the cloud is one layer of an object, seen from afar. A place that fits is kept."""
    sample = sample_of(sensor.seen, SAMPLE)
    centre = sample.mean(axis=0)
    squares = np.square(sample - centre).sum(axis=1)
    radius = float(np.sqrt(squares.mean()))
    if not radius > 0 or ROOMS[0] < radius < ROOMS[1] or np.mean(squares > (COMPACT * radius) ** 2) > 0.01:
        return None
    sample, place = (sample - centre) / radius, (sensor.place - centre) / radius
    distance = float(np.linalg.norm(place))
    if distance > FAR and _hidden(sample, _cameras(place[None]))[0] <= MOST_HIDDEN:
        return replace(sensor, is_scanner=True)
    if sensor.is_given or (way := _way_to_scanner(sample)) is None:
        return None
    if distance > OUTSIDE and abs(way @ place) > IN_LINE * distance:
        return None  # a depth camera over a bin, which bulges away from it
    return replace(sensor, place=centre + STAND_OFF * radius * way, is_scanner=True)


def _way_to_scanner(sample: Floats) -> Array | None:
    """From which the points are an even raster of one layer, on the side that the surface bulges to."""
    if all(_unevenness(sample, axis) > UNEVEN for axis in np.linalg.eigh(sample.T @ sample)[1].T):
        return None  # which spares a LiDAR's scan the search
    hidden, ways = _hidden(sample, _all_round()), _all_round()[:, 2]
    way = np.linalg.eigh(ways.T * np.exp((hidden.min() - hidden) / AS_GOOD) @ ways)[1][:, -1]
    if hidden.min() > MOST_HIDDEN or _unevenness(sample, way) > EVEN:
        return None
    return way if _bulge(sample, way) > 0 else -way


def _cameras(ways: Array) -> Floats:
    """(K, 3, 3): two rows that give pixels, and one that gives the height towards the camera."""
    across = np.linalg.svd(ways[:, None])[2][:, 1:] / PIXEL
    return np.hstack([across, (ways / np.linalg.norm(ways, axis=1)[:, None])[:, None]]).astype(np.float32)


@cache
def _all_round() -> Floats:
    heights, angles = (np.arange(VIEWS) + 0.5) / VIEWS, np.pi * (3 - 5**0.5) * np.arange(VIEWS)
    rings = np.sqrt(1 - heights**2)
    return _cameras(np.column_stack([rings * np.cos(angles), rings * np.sin(angles), heights]))


def _images(sample: Floats, cameras: Floats) -> tuple[np.ndarray, Floats]:
    """(K, N) each: a point's pixel, numbered through all images, and its height."""
    seen = cameras @ sample.T
    cells = (seen[:, :2] + SIDE / 2).clip(0, SIDE - 1).astype(np.int32)
    return (np.arange(len(cameras))[:, None] * SIDE + cells[:, 0]) * SIDE + cells[:, 1], seen[:, 2]


def _hidden(sample: Floats, cameras: Floats) -> Array:
    pixels, heights = _images(sample, cameras)
    last = np.empty(len(cameras) * SIDE**2, np.float32)
    last[pixels] = heights
    return np.mean(np.abs(heights - last[pixels]) > BEHIND, axis=1)


def _unevenness(sample: Floats, way: Array) -> float:
    counts = np.bincount(_images(sample, _cameras(way[None]))[0][0])
    return float(counts[counts > 0].std() / counts[counts > 0].mean())


def _bulge(sample: Floats, way: Array) -> float:
    """Positive if the pixels near the outline lie below their surroundings."""
    (pixels,), (heights,) = _images(sample, _cameras(way[None]))
    counts = np.bincount(pixels, minlength=SIDE**2).reshape(SIDE, SIDE)
    image, filled = np.bincount(pixels, heights, SIDE**2).reshape(SIDE, SIDE) / counts.clip(1), counts > 0
    blur = np.exp(-0.5 * (np.subtract.outer(range(SIDE), range(SIDE)) / RIM) ** 2)
    around = (blur @ filled @ blur)[filled]
    rise = image[filled] - (blur @ image @ blur)[filled] / around
    return float(np.mean(rise * (around - around.mean())))
