"""A cloud that is cleaned and described once, however often it is registered."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...clock import Clock
from ...config.registration import RegistrationSettings
from ...geometry.cloud import Cloud
from ...geometry.grids import Grid
from ...geometry.poses import Array, transform_points
from ...geometry.spaces import Space
from ..profiles import COARSE, COARSER
from .pyramid import Pyramid, pyramid_of

WORTH_A_THREAD = 5000  # points


class PreparedCloud:
    """Made by `prepare`. It holds its own copy of the points, and threads may share it."""

    def __init__(self, pyramid: Pyramid) -> None:
        self._pyramid = pyramid

    def __len__(self) -> int:
        return len(self._pyramid.cleaned.points)

    @property
    def points(self) -> Array:
        """(N, 3): the points that are surfaces, to a ten-millionth of the cloud's extent."""
        cleaned = self._pyramid.cleaned
        return (cleaned.points if cleaned.axes is None else cleaned.points @ cleaned.axes.T) + cleaned.centre


AnyCloud = ArrayLike | Cloud | PreparedCloud


def prepare(
    points: ArrayLike | Cloud, *, viewpoint: ArrayLike | None = None, **settings: Any
) -> PreparedCloud:
    """Readies a map or a keyframe for many calls of `register`, with no time limit.

    The cloud is described when its voxel size is first known, which is now if `voxel_size` is given, and
    keeps the description. `viewpoint` is the sensor's position, (3,), or (N, 3) for each point of a merged
    cloud. It shows where space is free. Unset, the file's serves, or else the origin.
    """
    chosen = RegistrationSettings.from_keywords(settings)
    clock = Clock.starting_now(None, chosen.threads)
    pyramid = pyramid_of(Cloud.of(points, "points"), viewpoint, clock)
    if chosen.voxel_size is not None and pyramid.scale is not None:
        pyramid.surface(chosen.voxel_size, clock).features(pyramid.profile.recipes[0], clock)
        if pyramid.profile.is_multiscale:
            pyramid.coarse(COARSER * chosen.voxel_size, clock)
    return PreparedCloud(pyramid)


def pyramids_of(source: AnyCloud, target: AnyCloud, clock: Clock) -> tuple[Pyramid, Pyramid]:
    """Both in one space. Checks both arguments before it works on either."""

    def pyramid(given: Cloud | PreparedCloud, clock: Clock) -> Pyramid:
        return pyramid_of(given, None, clock) if isinstance(given, Cloud) else given._pyramid

    first, second = (
        given if isinstance(given, PreparedCloud) else Cloud.of(given, name)
        for given, name in ((source, "source"), (target, "target"))
    )
    if all(isinstance(one, Cloud) and len(one.points) >= WORTH_A_THREAD for one in (first, second)):
        a, b = clock.both(pyramid, first, second)
    else:
        a, b = pyramid(first, clock), pyramid(second, clock)
    return (a, b) if a.profile is b.profile else (a.in_space, b.in_space)


def space_of(*clouds: PreparedCloud) -> Space:
    """In which they would be registered to each other."""
    return Space.of(all(one._pyramid.profile.space.is_planar for one in clouds))


def grid_of(cloud: PreparedCloud) -> Grid | None:
    """That it was made from."""
    return cloud._pyramid.sensor.grid


def voxel_size_of(cloud: PreparedCloud) -> float:
    """What it would be given by itself, or 0 if it has too few points."""
    return scale.natural if (scale := cloud._pyramid.scale) else 0.0


def describe(cloud: PreparedCloud, voxel_size: float, clock: Clock) -> None:
    """Readies it for an `Aligner`."""
    if cloud._pyramid.scale:
        cloud._pyramid.surface(voxel_size, clock)


def rough_descriptors(cloud: PreparedCloud, voxel_size: float, clock: Clock) -> np.ndarray:
    """Those that `register` matches first at that voxel size."""
    pyramid = cloud._pyramid
    if pyramid.profile.is_multiscale:
        return pyramid.coarse(COARSER * voxel_size, clock).features(COARSE, clock).descriptors
    return pyramid.surface(voxel_size, clock).features(pyramid.profile.recipes[0], clock).descriptors


def sensor_place(cloud: PreparedCloud) -> Array:
    """In the caller's frame."""
    return transform_points(cloud._pyramid.cleaned.frame, cloud._pyramid.sensor.place)
