"""The time and the threads that one call may use, and where the time went."""

import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

Item = TypeVar("Item")
Made = TypeVar("Made")

MOST_DEFAULT_THREADS = 4  # more gain little, and a robot has other work


def cores() -> int:
    """That this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass
class Clock:
    """Stages raise TimeoutError once the deadline has passed."""

    threads: int = 1
    deadline: float = math.inf
    start: float = field(default_factory=time.perf_counter)
    spent: dict[str, float] = field(default_factory=dict)

    @classmethod
    def starting_now(cls, budget: float | None, threads: int | None = None) -> "Clock":
        deadline = math.inf if budget is None else time.perf_counter() + budget
        return cls(threads or min(cores(), MOST_DEFAULT_THREADS), deadline)

    def budget(self, share: float = 1.0) -> float | None:
        """A share of what is left, as a `time_budget` to pass on."""
        return None if self.deadline == math.inf else share * max(self.deadline - time.perf_counter(), 0.0)

    @contextmanager
    def paused(self) -> Iterator["Clock"]:
        """For work that is done once and kept. It gets no limit, and the deadline moves on by its time."""
        began = time.perf_counter()
        yield replace(self, deadline=math.inf)
        self.deadline += time.perf_counter() - began

    def left(self) -> float:
        seconds = self.deadline - time.perf_counter()
        if seconds <= 0:
            raise TimeoutError("the time budget ran out")
        return seconds

    def limits(self) -> tuple[int, float]:
        """What every C++ kernel takes last."""
        return self.threads, self.left()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = time.perf_counter()
        try:
            yield
        finally:
            self.spent[name] = self.spent.get(name, 0.0) + time.perf_counter() - began

    def times(self) -> dict[str, float]:
        return {**self.spent, "total": time.perf_counter() - self.start}

    def halved(self) -> "Clock":
        """For one of two jobs that run side by side."""
        return replace(self, threads=max(self.threads // 2, 1))

    @cached_property
    def _pool(self) -> ThreadPoolExecutor:
        """The helper's thread, which starts with its first job and ends with this clock."""
        return ThreadPoolExecutor(1)

    @contextmanager
    def helper(self) -> Iterator[Callable[[Callable[["Clock"], object]], None]]:
        """Takes jobs, which are done when the block ends. They run in turn, beside it on half the threads, or
        after it if there is only one. Beside it, their stages are not counted."""
        if self.threads == 1:
            jobs: list[Callable[[Clock], object]] = []
            yield jobs.append
            for job in jobs:
                job(self)
            return
        half, started = replace(self.halved(), spent={}), []
        try:
            yield lambda job: started.append(self._pool.submit(job, half))
        finally:
            wait(started)
        while started:  # a future that was kept would tie its error to this frame, and keep the thread alive
            started.pop(0).result()

    def both(self, work: Callable[[Item, "Clock"], Made], first: Item, second: Item) -> tuple[Made, Made]:
        """`work` on two items."""
        others: list[Made] = []
        with self.helper() as hand_over:
            hand_over(lambda clock: others.append(work(second, clock)))
            own = work(first, self.halved())
        return own, others[0]
