"""Many bags side by side: on this machine's cores, or on a Dask cluster.

Both give each bag's number and report as it ends. A bag whose worker is lost starts again.
"""

import multiprocessing
import signal
import sys
from collections import Counter, deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from multiprocessing.connection import Connection, wait
from pathlib import Path
from threading import Event
from typing import Any

from ...clock import cores
from ...streams.libraries import library
from ..terminal import note
from .job import Job, Report

Reports = Generator[tuple[int, Report], None, None]

TRIES = 3  # after which it is the bag that kills its workers
LOOK_EVERY = 0.1  # seconds, at whether to stop
CONNECT_WITHIN = 15.0  # seconds
NEEDS = ". Its scheduler and its workers all need pmc_registration"


def on_this_machine(job: Job, paths: Sequence[Path], stop: Event) -> Reports:
    """A process has one bag at a time, so that one which dies takes no other with it."""
    at_once = min(max(cores() // (job.settings.threads or 1), 1), len(paths))
    job, waiting, tries = job.on_threads(cores() // at_once), deque(range(len(paths))), Counter[int]()
    idle: list[_Worker] = []
    running: dict[Any, tuple[int, _Worker]] = {}
    try:
        while (waiting or running) and not stop.is_set():
            while waiting and len(running) < at_once:
                number, worker = waiting.popleft(), idle.pop() if idle else _Worker(job)
                running[worker.pipe] = number, worker
                tries[number] += 1
                worker.give(paths[number])
            while idle:  # no bag is left for them
                idle.pop().end()
            for ready in wait(list(running), LOOK_EVERY):
                number, worker = running.pop(ready)
                if report := worker.report():
                    idle.append(worker)
                    yield number, report
                    continue
                status = worker.end()
                if tries[number] < TRIES:
                    waiting.appendleft(number)
                else:
                    yield number, Report.failed(f"its process died {TRIES} times, last with status {status}")
    finally:
        for worker in idle:
            worker.end()
        for _, worker in running.values():
            worker.end(is_busy=True)


class _Worker:
    """A process that takes bag after bag."""

    def __init__(self, job: Job) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_work, args=(job, far_end), daemon=True)
        self._process.start()
        far_end.close()

    def give(self, path: Path) -> None:
        with suppress(OSError):  # `report` tells of its death
            self.pipe.send(path)

    def report(self) -> Report | None:
        """None if it has died."""
        with suppress(EOFError, OSError):
            return self.pipe.recv()
        return None

    def end(self, is_busy: bool = False) -> int | None:
        """Its exit status."""
        if is_busy:
            self._process.terminate()
        self.pipe.close()
        self._process.join()
        return self._process.exitcode


def _work(job: Job, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # which removes what was unpacked
    with suppress(EOFError, OSError):  # the parent has no more, or is gone
        while True:
            pipe.send(job.report_on(pipe.recv()))


@contextmanager
def cluster_at(scheduler: str) -> Iterator[Any]:
    """A Dask client, from an address or a scheduler file."""
    distributed, is_file = library("distributed", "--scheduler"), scheduler.endswith(".json")
    if is_file:
        Path(scheduler).stat()  # Dask would wait for it
    try:
        where = {"scheduler_file" if is_file else "address": scheduler}
        client = distributed.Client(**where, timeout=CONNECT_WITHIN, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"there is no Dask scheduler at {scheduler}: {error}") from None
    with client:
        if not client.nthreads():
            note(f"Waiting for workers to join {scheduler}")
        yield client


def on_a_cluster(client: Any, job: Job, paths: Sequence[Path], stop: Event) -> Reports:
    """The workers must see the files under the same paths. Dask gives each of their threads a bag.

    It counts a worker's death against every bag on that worker, so those that it gives up run again, alone.
    """
    job = replace(job.on_threads(1), map_file=job.map_file and job.map_file.absolute())
    killed, suspects = library("distributed", "--scheduler").KilledWorker, deque[int]()
    running = {k: client.submit(job.report_on, path.absolute(), pure=False) for k, path in enumerate(paths)}
    is_alone = len(paths) == 1
    while (running or suspects) and not stop.wait(LOOK_EVERY):
        if not running:
            is_alone, number = True, suspects.popleft()
            running[number] = client.submit(job.report_on, paths[number].absolute(), pure=False)
        for number in [number for number, future in running.items() if future.done()]:
            try:
                yield number, running.pop(number).result()
            except Exception as error:
                if isinstance(error, killed) and not is_alone:
                    suspects.append(number)
                else:
                    hint = "" if isinstance(error, killed) else NEEDS
                    yield number, Report.failed(f"the cluster could not run it: {error!r}{hint}")
    if job.map_file:
        with suppress(Exception):  # the results stand, whatever has become of the cluster
            client.run(job.free_map, on_error="ignore")


def in_order(reports: Iterable[tuple[int, Report]]) -> Reports:
    """Each once all before it have ended. If some never do, the others follow at the end."""
    ended: dict[int, Report] = {}
    due = 0
    for number, report in reports:
        ended[number] = report
        while due in ended:
            yield due, ended.pop(due)
            due += 1
    yield from sorted(ended.items())
