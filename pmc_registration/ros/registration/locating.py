"""Gives the node's scans to a `Localizer`, with the odometry from TF."""

import threading
from collections.abc import Callable

import numpy as np

from ...clock import Clock
from ...config.registration import RegistrationSettings
from ...localization import Localizer
from ...mapping.maps import Map, open_map
from ...odometry.deskew import Deskewer
from ...odometry.scan import Scan
from ...registration import PreparedCloud, Registration, refusal
from ...streams.messages import stamp_of
from ..common.clouds import ReceivedCloud
from ..common.frames import FrameError, Frames


class Locator:
    def __init__(self, frames: Frames, odom_frame: str, complain: Callable[[str], None]) -> None:
        self.localizer: Localizer | None = None
        """None while single scans decide."""
        self._frames, self._odom, self._complain = frames, odom_frame, complain
        self._lock, self._deskewer = threading.Lock(), Deskewer()
        self._map: tuple[PreparedCloud, Map] | None = None
        self._made_for: tuple[object, ...] = ()

    def reset(self) -> None:
        """From any thread, without waiting for the scan in hand."""
        self._made_for = ()

    def locate(
        self, source: ReceivedCloud, target: ReceivedCloud, settings: RegistrationSettings
    ) -> Registration | None:
        """None if there is no odometry, and the map is small enough for `register`."""
        frame, pose = source.header.frame_id, None
        with self._lock:
            try:
                if self._frames.newest(self._odom, frame):
                    pose = self._frames.lookup(self._odom, frame, source.header.stamp)
            except FrameError as error:
                if self._made_for:
                    self._complain(f"a scan is passed over, as it has no odometry: {error}")
                    return refusal("prior_mismatch", Clock())
            if pose is None:
                self.localizer, self._made_for = None, ()
                if target.large_map is None:
                    return None
            the_map = self._map_of(target, settings)
            if self.localizer is None or self._made_for != (the_map, settings, frame):
                self.localizer = Localizer(the_map, **settings.keywords())
                self._made_for = the_map, settings, frame
            cloud = source.decoded()
            odometry = np.eye(4) if pose is None else pose
            scan = Scan(cloud.points, odometry, stamp_of(source), times=cloud.times)
            scan = scan if pose is None else self._deskewer.add(scan)
            self.localizer.add(scan.points, scan.pose, scan.stamp)
            return self.localizer.registration

    def _map_of(self, target: ReceivedCloud, settings: RegistrationSettings) -> Map:
        if target.large_map is not None:
            return target.large_map
        prepared = target.prepared(settings)
        if self._map is None or self._map[0] is not prepared:
            self._map = prepared, open_map(prepared, "", Clock.starting_now(None, settings.threads))
        return self._map[1]
