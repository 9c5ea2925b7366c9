"""The `LoopCloser` of the command and the node, which need more of it than its users do."""

from collections.abc import Callable
from copy import copy
from functools import partial

from ..io.atomic import PathLike
from ..mapping.drawing import Drawing
from ..mapping.steps import Kind
from ..mapping.store import write_keyframes
from ..odometry.scan import Scan
from .closer import Loop, LoopCloser
from .snapshot import Snapshot


class Mapper(LoopCloser):
    def add_scan(self, scan: Scan) -> list[Loop]:
        return self.add(scan.points, scan.pose, scan.stamp, scan.covariance, scan.gravity)

    @property
    def last_step(self) -> Kind:
        """Into the newest keyframe."""
        return self._keyframes.unusual.get(len(self) - 1, Kind.CONFIRMED)

    def drawing(self) -> Drawing:
        return self._drawing()

    def saver(self) -> Callable[[PathLike], None]:
        """`save`, for the keyframes as they are now."""
        chain, items = self._keyframes.chain.part(0, len(self)), list(map(copy, self._keyframes.items))
        return partial(write_keyframes, chain=chain, items=items, loops=self.loops)

    def snapshot(self) -> Snapshot:
        keyframes = self._keyframes
        return Snapshot(
            keyframes.chain.part(0, len(self)),
            list(map(copy, keyframes.items)),
            self.loops,
            self._solution(),
            self.in_map(),
            self._drawing(),
            dict(keyframes.unusual),
            list(self._search.refusals),
        )
