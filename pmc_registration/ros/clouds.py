"""The clouds that the node registers: checked on arrival, decoded and described only when solved."""

import time
from dataclasses import dataclass, replace
from typing import Any

from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from ..config.registration import RegistrationSettings
from ..io.pointcloud2 import coordinate_views, decode_cloud
from ..registration import PreparedCloud, Registration, prepare, register
from ..registration.poses import Array
from .conversions import frame_name

LAYOUT = ("height", "width", "point_step", "row_step", "is_bigendian", "fields", "data")


@dataclass(eq=False)
class Cloud:
    """A message, or the points of a file. Once prepared it stays so, which is what makes a map cheap."""

    header: Header
    content: PointCloud2 | Array
    max_points: int
    arrived: float
    _prepared: tuple[float | None, PreparedCloud] | None = None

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
        if self._prepared is None or self._prepared[0] != settings.voxel_size:
            self._prepared = settings.voxel_size, prepare(self.points(), **settings.keywords())
        return self._prepared[1]

    def inherit(self, earlier: "Cloud") -> None:
        """Takes over the work done on an earlier message with the same points: map servers republish."""
        both = (self.content, earlier.content)
        if self._prepared is not None or not all(isinstance(one, PointCloud2) for one in both):
            return
        if all(getattr(both[0], name) == getattr(both[1], name) for name in LAYOUT):
            self._prepared = earlier._prepared


def solve(source: Cloud, target: Cloud, settings: RegistrationSettings, **hints: Any) -> Registration:
    """`register`, with the decoding counted in the budget."""
    start = time.monotonic()
    clouds = source.prepared(settings), target.prepared(settings)
    reading = time.monotonic() - start
    if settings.time_budget is not None:
        settings = replace(settings, time_budget=max(settings.time_budget - reading, 0.0))
    result = register(*clouds, **hints, **settings.keywords())
    return replace(result, times={"read": reading, **result.times, "total": time.monotonic() - start})
