"""The time and the threads that one call may use, and where the time went."""

import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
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

    def both(self, work: Callable[[Item, "Clock"], Made], first: Item, second: Item) -> tuple[Made, Made]:
        """`work` on two items: side by side on half the threads each, or in turn if there is only one."""
        if self.threads == 1:
            return work(first, self), work(second, self)
        half = replace(self, threads=self.threads // 2)
        with ThreadPoolExecutor(1) as helper:
            other = helper.submit(work, second, half)
            return work(first, half), other.result()
