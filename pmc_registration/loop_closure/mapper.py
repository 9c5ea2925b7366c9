"""The `LoopCloser` of the command and the node, which need more of it than its users do."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from ..config.loop_closure import LoopSettings
from ..io.atomic import PathLike
from ..mapping.drawing import Drawing
from ..mapping.steps import Kind
from ..mapping.store import write_keyframes
from ..odometry.scan import Scan
from ..registration import Registration
from .closer import Loop, LoopCloser
from .merging import Watch, outcomes
from .snapshot import Snapshot


class Mapper(LoopCloser):
    @classmethod
    def of_largest_group(
        cls, paths: Sequence[Path], settings: LoopSettings, watch: Watch
    ) -> tuple["Mapper", list[Registration]]:
        """As `merge`, with a verdict for each run. It keeps those of the largest group alone."""
        whole = cls(**settings.keywords())
        results, is_kept = whole.merge_in(paths, watch)
        if is_kept.all():
            return whole, results
        ids = (np.cumsum(is_kept) - 1).tolist()
        loops = [
            replace(loop, source_id=ids[loop.source_id], target_id=ids[loop.target_id])
            for loop in whole.loops
            if is_kept[loop.source_id] and is_kept[loop.target_id]
        ]
        kept = cls(**settings.keywords())
        kept.restore([path for path, result in zip(paths, results, strict=True) if result.accepted], loops)
        return kept, results

    def merge_in(self, paths: Sequence[Path], watch: Watch) -> tuple[list[Registration], np.ndarray]:
        """The verdict on each run, and which keyframes are of those that are accepted."""
        ends = np.array([len(self._read([path])) for path in paths])
        results = list(outcomes(self._merged(watch), ends))
        return results, np.repeat([result.accepted for result in results], np.diff(ends, prepend=0))

    def restore(self, paths: Sequence[Path], loops: list[Loop]) -> None:
        """Saved runs, with these loops in place of their own."""
        self._read(paths)
        self._guard.settled = loops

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
