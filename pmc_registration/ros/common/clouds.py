"""The clouds that the node registers: checked on arrival, decoded and described only when solved."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import attrgetter
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from numpy.lib.stride_tricks import as_strided
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ...clock import Clock
from ...config.registration import RegistrationSettings
from ...geometry.cloud import Cloud
from ...geometry.poses import Array
from ...geometry.spaces import Space
from ...mapping.maps import LargeMap
from ...registration import PreparedCloud, Registration, prepare, register, space_of
from ...streams.clouds import check_message, cloud_of
from ...streams.messages import frame_name
from ...streams.pointcloud2 import coordinate_views

Message = Any  # any of `streams.clouds.TARGETS`
# The fields that say what a map holds.
LAYOUTS = {
    PointCloud2: ("height", "width", "point_step", "row_step", "is_bigendian", "fields", "data"),
    OccupancyGrid: ("info.resolution", "info.width", "info.origin", "data"),
}


@dataclass(eq=False)
class ReceivedCloud:
    """A message, or the points of a file. Once prepared it stays so, which is what makes a map cheap."""

    header: Header
    content: Message | Cloud
    max_points: int
    arrived: float
    had_time: bool = False
    """Whether a registration without a time limit has described it."""
    large_map: LargeMap | None = None
    """Of a map that is too large to hold. The content is then only a sample of it."""
    _prepared: PreparedCloud | None = None

    @classmethod
    def of(cls, message: Message, max_points: int) -> "ReceivedCloud":
        """Raises ValueError, with the cause, for a message that is broken or too large."""
        check_message(message, max_points)
        header = Header(stamp=message.header.stamp, frame_id=frame_name(message.header.frame_id))
        return cls(header, message, max_points, time.monotonic())

    def decoded(self) -> Cloud:
        return self.content if isinstance(self.content, Cloud) else cloud_of(self.content, self.max_points)

    def prepared(self, settings: RegistrationSettings) -> PreparedCloud:
        if self._prepared is None:  # with no voxel size, so that describing is left to the budgeted call
            self._prepared = prepare(self._rows(), threads=settings.threads)
        return self._prepared

    def _rows(self) -> np.ndarray | Cloud:
        """The message's own bytes where x, y and z lie side by side, as most drivers put them: no copy."""
        if isinstance(self.content, PointCloud2):
            x, y, z = (view.reshape(-1) for view in coordinate_views(self.content, self.max_points))
            steps = {y.ctypes.data - x.ctypes.data, z.ctypes.data - y.ctypes.data}
            in_place = np.may_share_memory(x, z) and x.flags.aligned and x.dtype.isnative
            if in_place and steps == {x.itemsize} and x.dtype == y.dtype == z.dtype:
                return as_strided(x, (len(x), 3), (x.strides[0], x.itemsize), writeable=False)
        return self.decoded()

    def inherit(self, earlier: "ReceivedCloud") -> None:
        """Takes over the work done on an earlier message with the same points: map servers republish."""
        if self._prepared is None and self.repeats(earlier):
            self._prepared, self.had_time = earlier._prepared, earlier.had_time

    def repeats(self, earlier: "ReceivedCloud") -> bool:
        if (kind := type(self.content)) not in LAYOUTS or not isinstance(earlier.content, kind):
            return self is earlier
        layout = attrgetter(*LAYOUTS[kind])
        return self is earlier or layout(self.content) == layout(earlier.content)


def solve(
    source: ReceivedCloud,
    target: ReceivedCloud,
    settings: RegistrationSettings,
    down: Callable[[Space], Array | None] | None = None,
    **hints: Any,
) -> Registration:
    """`register`, with the decoding counted in the budget. `down` gives the gravity."""
    clock = Clock.starting_now(settings.time_budget, settings.threads)
    with clock.stage("read"):
        if source._prepared is None and target._prepared is None:
            clock.both(lambda cloud, _: cloud.prepared(settings), source, target)
        a, b = source.prepared(settings), target.prepared(settings)
    if down:
        with clock.paused():
            hints["gravity"] = down(space_of(a, b))
    result = register(a, b, **hints, **replace(settings, time_budget=clock.budget()).keywords())
    return replace(result, times={**clock.spent, **result.times, **clock.times()})
