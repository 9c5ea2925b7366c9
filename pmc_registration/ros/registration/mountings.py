"""What TF says of a 2D laser, and its scans cannot: which way up it is, and how high."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

from builtin_interfaces.msg import Time as Stamp
from std_msgs.msg import Header

from ...config.node import OutputSettings
from ...geometry.poses import Array, make_pose
from ...registration.result import Registration
from ...streams.messages import frame_name
from ...streams.rig import BASE, gravity_between
from ..common.clouds import Cloud
from ..common.frames import LOOKUP_WAIT, FrameError, Frames
from ..common.parameters import Parameters


class Mountings:
    def __init__(self, frames: Frames, parameters: Parameters) -> None:
        self._frames, self._settings, self._tf_wait = frames, parameters, LOOKUP_WAIT

    def gravity(self, source: Header, target: Header) -> Array:
        """The way down for two planar clouds. Only the first waits for TF, which may have no base at all."""
        self._frames.listen()
        wait, self._tf_wait = self._tf_wait, 0.0
        lookup = partial(self._frames.lookup, stamp=Stamp(), wait=wait)
        return gravity_between((source.frame_id, target.frame_id), self._base, lookup)

    def on_the_floor(self, result: Registration, source: Cloud) -> Registration:
        """A 2D map has no height, so the laser gets the one at which the base stands at z = 0."""
        with suppress(FrameError):
            if result.planar:
                height = self._frames.lookup(self._base, source.header.frame_id, Stamp(), wait=0)[2, 3]
                return replace(
                    result, transform=make_pose(result.transform[:3, :3], [*result.transform[:2, 3], height])
                )
        return result

    @property
    def _base(self) -> str:
        return frame_name(self._settings[OutputSettings].base_frame) or BASE
