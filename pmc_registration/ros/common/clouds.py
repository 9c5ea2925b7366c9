"""The clouds that the node registers: checked on arrival, decoded and described only when solved."""

import time
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ...config.registration import RegistrationSettings
from ...geometry.poses import Array
from ...localization.maps import LargeMap
from ...registration import PreparedCloud, Registration, prepare, register
from ...registration.clock import Clock
from ...streams.messages import frame_name
from ...streams.pointcloud2 import coordinate_views, decode_cloud

LAYOUT = ("height", "width", "point_step", "row_step", "is_bigendian", "fields", "data")


@dataclass(eq=False)
class Cloud:
    """A message, or the points of a file. Once prepared it stays so, which is what makes a map cheap."""

    header: Header
    content: PointCloud2 | Array
    max_points: int
    arrived: float
    had_time: bool = False
    """Whether a registration without a time limit has described it."""
    site: LargeMap | None = None
    """Of a map that is too large to hold. The content is then only a sample of it."""
    _prepared: PreparedCloud | None = None

    @classmethod
    def of(cls, message: PointCloud2, max_points: int) -> "Cloud":
        """Raises ValueError, with the cause, for a message that is broken or too large."""
        coordinate_views(message, max_points)
        header = Header(stamp=message.header.stamp, frame_id=frame_name(message.header.frame_id))
        return cls(header, message, max_points, time.monotonic())

    def points(self) -> Array:
        is_message = isinstance(self.content, PointCloud2)
        return decode_cloud(self.content, self.max_points) if is_message else self.content

    def prepared(self, settings: RegistrationSettings) -> PreparedCloud:
        if self._prepared is None:  # with no voxel size, so that describing is left to the budgeted call
            self._prepared = prepare(self._rows(), threads=settings.threads)
        return self._prepared

    def _rows(self) -> np.ndarray:
        """The message's own bytes where x, y and z lie side by side, as most drivers put them: no copy."""
        if isinstance(self.content, PointCloud2):
            x, y, z = (view.reshape(-1) for view in coordinate_views(self.content, self.max_points))
            steps = {y.ctypes.data - x.ctypes.data, z.ctypes.data - y.ctypes.data}
            in_place = np.may_share_memory(x, z) and x.flags.aligned and x.dtype.isnative
            if in_place and steps == {x.itemsize} and x.dtype == y.dtype == z.dtype:
                return as_strided(x, (len(x), 3), (x.strides[0], x.itemsize), writeable=False)
        return self.points()

    def inherit(self, earlier: "Cloud") -> None:
        """Takes over the work done on an earlier message with the same points: map servers republish."""
        both = (self.content, earlier.content)
        if self._prepared is not None or not all(isinstance(one, PointCloud2) for one in both):
            return
        if all(getattr(both[0], name) == getattr(both[1], name) for name in LAYOUT):
            self._prepared, self.had_time = earlier._prepared, earlier.had_time


def solve(source: Cloud, target: Cloud, settings: RegistrationSettings, **hints: Any) -> Registration:
    """`register`, with the decoding counted in the budget."""
    clock = Clock.starting_now(settings.time_budget)
    with clock.stage("read"):
        clouds = source.prepared(settings), target.prepared(settings)
    result = register(
        clouds[0], clouds[1], **hints, **replace(settings, time_budget=clock.budget()).keywords()
    )
    return replace(result, times={**clock.spent, **result.times, **clock.times()})
