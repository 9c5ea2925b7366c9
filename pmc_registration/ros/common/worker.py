"""A thread that takes slow work off the executor."""

import threading
import time
import traceback
from collections import deque
from collections.abc import Callable

_workers: list["Worker"] = []


class Worker:
    """Runs jobs one after another. When more than `capacity` wait, the oldest is skipped and counted.

    A job that raises is reported to `on_error`, and the work goes on.
    """

    def __init__(self, on_error: Callable[[str], object], capacity: int = 1) -> None:
        self.skipped = 0
        self._on_error = on_error
        self._jobs: deque[Callable[[], None]] = deque(maxlen=capacity)
        self._changed = threading.Condition()
        self._stopping = False
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()
        _workers.append(self)

    @property
    def full(self) -> bool:
        return len(self._jobs) == self._jobs.maxlen

    def submit(self, job: Callable[[], None]) -> None:
        with self._changed:
            self.skipped += self.full
            self._jobs.append(job)
            self._changed.notify()

    def stop(self, wait: float) -> bool:
        """Drops what waits, and says whether the job in hand ended within `wait` seconds."""
        with self._changed:
            self._stopping = True
            self._changed.notify()
        self._thread.join(wait)
        return not self._thread.is_alive()

    def _work(self) -> None:
        while not self._stopping:
            try:
                self._next()()
            except Exception:
                if not self._stopping:
                    self._on_error(traceback.format_exc())

    def _next(self) -> Callable[[], None]:
        with self._changed:
            self._changed.wait_for(lambda: self._jobs or self._stopping)
            return (lambda: None) if self._stopping else self._jobs.popleft()


def stop_workers(wait: float) -> bool:
    """Stops every worker of this process, and says whether all ended within `wait` seconds."""
    deadline = time.monotonic() + wait
    ended = [worker.stop(max(deadline - time.monotonic(), 0.0)) for worker in _workers]
    _workers.clear()
    return all(ended)
