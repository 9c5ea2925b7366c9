"""Gives a node's scans to a `Locator`."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ...config.registration import RegistrationSettings
from ...geometry.motions import Motion
from ...geometry.poses import IDENTITY, Array, invert, transform_points
from ...localization import Locator
from ...mapping.maps import AnyMap
from ...odometry.deskew import Deskewer
from ...odometry.scan import Scan
from ...registration import Registration
from ...streams.messages import stamp_of
from ...tracking.results import for_source
from .clouds import ReceivedCloud
from .frames import FrameError, Frames


@dataclass(frozen=True, eq=False)
class Located:
    result: Registration
    """Of the scan's own frame."""
    state: str
    is_new: bool
    """Whether the robot was found with this scan."""


class Locating:
    """One thread at a time may locate. Any may reset, without waiting for the scan in hand."""

    def __init__(self, frames: Frames) -> None:
        self._frames, self._deskewer = frames, Deskewer()
        self._locator: Locator | None = None
        self._sensor = ""

    @property
    def state(self) -> str:
        return locator.state if (locator := self._locator) else "searching"

    def reset(self) -> None:
        self._locator = None

    def locate(
        self,
        source: ReceivedCloud,
        odometry: Array,
        the_map: AnyMap,
        settings: RegistrationSettings,
        hint: Motion | None = None,
        ranges: tuple[float, float] = (0, math.inf),
    ) -> Located:
        """`odometry` and `hint` are poses of the scan's frame. Only the points within `ranges` are used."""
        T_sensor_source, locator = self._extrinsics(source), self._locator
        if locator is None or T_sensor_source is None:
            locator = self._locator = Locator(the_map, settings)
            self._sensor, self._deskewer, T_sensor_source = source.header.frame_id, Deskewer(), IDENTITY
        locator.change(the_map, settings)
        scan, finds = _scan_of(source, odometry, ranges), locator.finds
        if T_sensor_source is IDENTITY:
            scan = self._deskewer.add(scan)
        else:
            points = transform_points(T_sensor_source, scan.points)
            scan = Scan(points, odometry @ invert(T_sensor_source), scan.stamp)
        if hint is not None:
            hint = Motion(hint.pose @ invert(T_sensor_source), hint.covariance)
            locator.set_pose(hint.pose, hint.ros_covariance())
        locator.add_scan(scan)
        return Located(
            for_source(locator.registration, T_sensor_source), locator.state, locator.finds > finds
        )

    def _extrinsics(self, source: ReceivedCloud) -> Array | None:
        """Several sensors may share a topic. Their scans are moved into the frame of the first."""
        if source.header.frame_id == self._sensor:
            return IDENTITY
        with suppress(FrameError):
            if self._locator:
                return self._frames.lookup(self._sensor, source.header.frame_id, source.header.stamp)
        return None


def _scan_of(source: ReceivedCloud, odometry: Array, ranges: tuple[float, float]) -> Scan:
    cloud = source.decoded()
    lengths = np.sqrt(np.einsum("ki,ki->k", cloud.points, cloud.points))
    rows = slice(None) if (kept := (lengths >= ranges[0]) & (lengths <= ranges[1])).all() else kept
    times = None if cloud.times is None else cloud.times[rows]
    return Scan(cloud.points[rows], odometry, stamp_of(source), times=times)
