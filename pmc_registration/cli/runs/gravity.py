"""The way down in a bag's clouds: from its IMU, or from a level frame on TF."""

from itertools import chain

import numpy as np

from ...config.node import GravitySettings
from ...geometry.poses import Array
from ...io.bags import Bag
from ...streams.gravity import AROUND, IMU, LEVEL, down_from, is_oriented, reading_of
from ...streams.messages import frame_name
from ...streams.transform_tree import TransformTree


class BagGravity:
    """Unless a source is named, it is the bag's IMU, if it has just one."""

    def __init__(self, bag: Bag, settings: GravitySettings) -> None:
        self.fault = ""
        """Why the last cloud had none, if no cloud has had any."""
        self._frame, self._readings, self._has_served = frame_name(settings.gravity_frame), None, False
        topics = (
            [bag.choose([IMU], settings.imu_topic, "--imu-topic")] if settings.imu_topic else bag.names([IMU])
        )
        if self._frame:
            return
        if len(topics) > 1:
            self.fault = f"choose an IMU with --imu-topic, among {', '.join(topics)}"
        messages = (message.content for message in bag.messages(topics if len(topics) == 1 else []))
        if (first := next(messages, None)) is not None:
            self._frame = frame_name(first.header.frame_id)
            readings = np.fromiter(
                chain.from_iterable(map(reading_of, chain([first], messages))), float
            ).reshape(-1, len(reading_of(first)))
            self._readings = readings[np.argsort(readings[:, 0], kind="stable")]
            self._is_oriented = is_oriented(self._readings)

    def down(self, frame: str, stamp: float, tree: TransformTree) -> Array | None:
        down: Array | None = LEVEL if self._frame else None
        if self._readings is not None:
            first, end = np.searchsorted(self._readings[:, 0], [stamp - AROUND, stamp + AROUND])
            if (down := down_from(self._readings[first:end], stamp, self._is_oriented)) is None:
                return self._fail("the IMU has no readings around the clouds' stamps")
        if down is None:
            return None
        try:
            rotation = (
                np.eye(3) if self._frame in ("", frame) else tree.lookup(frame, self._frame, stamp)[:3, :3]
            )
        except LookupError as error:
            return self._fail(str(error))
        self.fault, self._has_served = "", True
        return rotation @ down

    def _fail(self, cause: str) -> Array | None:
        self.fault = "" if self._has_served else cause
        return None
