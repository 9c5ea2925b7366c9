"""The output folder: the keyframes as they come, and all the results when asked and at the end."""

import threading
import time
from collections.abc import Callable

from rclpy.node import Node

from ...io.results_folder import KEYFRAMES, ResultsFolder
from ...loop_closure.mapper import Mapper
from ...loop_closure.results import remarks_on, write_results
from ...odometry.extrinsics import Extrinsics
from ..common.spin import every
from ..common.worker import Worker

# Seconds between saves of the keyframes, and how many times as long as one took the next waits at least.
PERIOD, REST = 10.0, 9.0


class Saving:
    """It holds the mapper's lock only to take a snapshot, so scans are not kept waiting by the disk."""

    def __init__(
        self,
        node: Node,
        mapper: Mapper,
        lock: threading.Lock,
        extrinsics: Extrinsics,
        folder: ResultsFolder | None,
        complain: Callable[[str], None],
    ) -> None:
        self._mapper, self._lock, self._extrinsics, self._complain = mapper, lock, extrinsics, complain
        self._folder, self._logger = folder, node.get_logger()
        self._loaded = self._saved = len(mapper)
        self._writing, self._rests_until = threading.Lock(), 0.0
        if self._folder:
            worker = Worker(lambda text: complain(f"saving failed: {text}"))
            every(node, PERIOD, lambda: worker.submit(self._save_keyframes))

    def save(self) -> str:
        if not self._folder:
            raise ValueError("the parameter output_folder is not set")
        with self._writing:
            with self._lock:
                if not len(self._mapper):
                    raise ValueError("there is no keyframe yet")
                run = self._mapper.snapshot()
            with self._folder.writing() as draft:
                write_results(run, draft, self._extrinsics.T_base_sensor)
            self._saved = len(run.keyframes)
        saved = f"saved {len(run.keyframes)} keyframes and {len(run.loops)} loops in {self._folder.path}"
        return "; ".join([saved, *remarks_on(run.drawing)])

    def finish(self) -> bool:
        """False if there are results, and they cannot all be written."""
        if self._folder and len(self._mapper) > self._loaded:
            try:
                self._logger.info(self.save())
            except (OSError, ValueError, ImportError) as error:
                self._logger.error(f"the results are not saved: {error}")
                self._rests_until = 0.0
                self._save_keyframes()  # there may be room for these alone
                return False
        return True

    def _save_keyframes(self) -> None:
        """They only ever get ahead of the other results, of the same run."""
        if not self._folder or len(self._mapper) == self._saved or time.monotonic() < self._rests_until:
            return
        with self._writing:
            with self._lock:
                count, save = len(self._mapper), self._mapper.saver()
            start = time.monotonic()
            try:
                save(self._folder.path / KEYFRAMES)
                self._saved = count
            except OSError as error:
                self._complain(f"the keyframes are not being saved: {error}")
            self._rests_until = time.monotonic() + REST * (time.monotonic() - start)
