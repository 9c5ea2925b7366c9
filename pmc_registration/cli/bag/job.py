"""What is done with each bag, here or in another process."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import takewhile
from pathlib import Path
from threading import Lock
from typing import Any
from uuid import UUID, uuid4

from ...config.node import PairingSettings
from ...config.registration import RegistrationSettings
from ...io import load_cloud
from ...io.bags import CLOUDS, TARGETS, Bag
from ...io.bags.reader import Message
from ...io.bags.replay import BagCloud, Outcome, Replay
from ...streams.messages import other_clock
from ..terminal import BAD_INPUT, REFUSED, cause_of
from .calibrating import BagRig, Calibrating
from .rows import Row, row_of

CAUSES_SHOWN = 5  # of broken messages; a damaged recording can give each its own

_maps: dict[UUID, BagCloud] = {}  # of the latest job in this process
_maps_lock = Lock()


@dataclass(frozen=True)
class Report:
    """Of one bag."""

    notes: list[str]
    status: int = 0
    calibration: list[str] = field(default_factory=list)
    """The lines to paste."""
    rows: list[Row] = field(default_factory=list)
    """Unless they were given out one by one."""

    @classmethod
    def failed(cls, cause: str) -> "Report":
        return cls([f"error: {cause}"], BAD_INPUT)


@dataclass(frozen=True)
class Job:
    source: str | None
    target: str | None
    map_file: Path | None
    settings: RegistrationSettings
    pairing: PairingSettings
    calibrate: Calibrating | None
    hints: dict[str, Any]
    key: UUID = field(default_factory=uuid4)
    """The same in its copies on the workers. By the next job, the map's file may have changed."""

    def shared_map(self) -> BagCloud | None:
        """Read and described once in each process, for all the bags that it gets."""
        if not self.map_file:
            return None
        with _maps_lock:
            if self.key not in _maps:
                _maps.clear()
                _maps[self.key] = BagCloud("map", 0.0, self.settings, of_file=load_cloud(self.map_file))
            return _maps[self.key]

    def free_map(self) -> None:
        with _maps_lock:
            _maps.pop(self.key, None)

    def on_threads(self, threads: int) -> "Job":
        """Unless the user has named a number."""
        return replace(self, settings=replace(self.settings, threads=self.settings.threads or threads))

    def report_on(self, path: Path) -> Report:
        """Whatever goes wrong is in the report, after the rows that came before it."""
        rows: list[Row] = []
        try:
            with Bag(path) as recording:
                run = Run(self, recording)
                rows += map(row_of, run.outcomes(recording.messages(run.topics)))
            return replace(run.report(), rows=rows)
        except Exception as error:  # one bag must not stop the rest
            return replace(Report.failed(cause_of(error) or repr(error)), rows=rows)


class Run:
    """A job on an open bag. Making one checks that the two fit."""

    def __init__(self, job: Job, recording: Bag) -> None:
        source = recording.choose(CLOUDS, job.source, "--source")
        target = recording.choose(TARGETS, job.target or source, "--target")
        if job.calibrate and (job.map_file or source == target):
            raise ValueError("--calibrate needs two sensors' topics, as --source and --target")
        self.topics = {source, target}
        partner = job.map_file or ("its previous scan" if source == target else target)
        self.title = f"Registering {source} to {partner}"
        fixed, tree = job.shared_map(), recording.transforms(source, only_static=True)
        self._replay = Replay(source, fixed or target, job.settings, job.pairing, None, tree, job.hints)
        self._rig = job.calibrate and BagRig(recording, self._replay, target, job.calibrate)
        if self._rig:
            self._replay.calibrate = self._rig.add
            self.topics |= {*self._rig.further}
        self._recording = recording
        self._verdicts: list[bool] = []

    def outcomes(
        self, messages: Iterable[Message], goes_on: Callable[[], bool] = lambda: True
    ) -> Iterator[Outcome]:
        messages = self._rig.less_further(messages) if self._rig else messages
        for outcome in self._replay.run(takewhile(lambda _: goes_on(), messages)):
            if not goes_on():  # what is flushed now might have found a better partner
                break
            self._verdicts.append(outcome.result.accepted)
            yield outcome

    def report(self) -> Report:
        if not self._rig:
            return Report(list(self._notes()))
        lacks, lines = list(self._rig.lacks()), self._rig.lines()
        return Report([*self._notes(), *lacks], REFUSED if lacks else 0, lines)

    def _notes(self) -> Iterator[str]:
        pairer, pairs, accepted = self._replay.pairer, len(self._verdicts), sum(self._verdicts)
        for problem in self._recording.problems[:CAUSES_SHOWN]:
            yield f"warning: {problem}"
        for cause, count in self._replay.broken.most_common(CAUSES_SHOWN):
            yield f"warning: {count} broken {'message' if count == 1 else 'messages'} {cause}"
        if pairer.unpaired:
            yield f"warning: {pairer.unpaired} sources met no target; see --pairing and --stamp-tolerance"
        if (offset := pairer.clock_offset) is not None:
            yield f"warning: {other_clock('the targets', offset, 'the sources')}"
        if pairer.rewinds:
            yield f"warning: stamps jump back {pairer.rewinds} times, and no pair spans a jump"
        if pairs:
            yield f"Pairs: {pairs}, accepted: {accepted}, refused: {pairs - accepted}"
        else:
            yield "warning: no two clouds made a pair"
