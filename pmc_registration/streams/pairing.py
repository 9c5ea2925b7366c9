"""Which source cloud is registered to which target. The node and offline bags share this.

Nothing here reads a clock or looks into a cloud, so the same arrivals always give the same pairs.
"""

from collections import deque
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

from ..config.node import PairingSettings

Cloud = TypeVar("Cloud")

# Seconds that a source waits for a target of its own time: several periods of any live sensor.
PATIENCE = 1.0
# Targets in a row that met a source by stamp, from which on the input counts as a live sensor.
LIVE_STREAK = 2
# Seconds between targets, under which they are a sensor's and no keyframes.
STREAMING = 0.75
# Bytes that one input may hold back: a full queue of scans fits, a queue of republished maps does not.
QUEUE_BYTES = 256 << 20


@dataclass
class _Held(Generic[Cloud]):
    cloud: Cloud
    stamp: float
    arrived: float
    size: int
    partner: float | None = None
    """The stamp of the last source that met this target by stamp."""
    uses: int = 0
    """How many sources took this target as the latest one."""


class _Pace:
    """How often one input brings a new stamp."""

    def __init__(self) -> None:
        self._last: deque[tuple[float, float]] = deque(maxlen=4)

    def add(self, stamp: float, now: float) -> None:
        if self._last and stamp <= self._last[-1][0]:
            self._last.clear()
        self._last.append((stamp, now))

    @property
    def period(self) -> float | None:
        """By the stamps or by the arrivals, whichever is longer: a backlog arrives all at once."""
        if len(self._last) < 3:
            return None
        (first, came), (last, now) = self._last[0], self._last[-1]
        return max(last - first, now - came) / (len(self._last) - 1)


class Pairer(Generic[Cloud]):
    """Takes clouds as they arrive, and returns the (source, target) pairs that are ready, oldest first.

    `stamp` is a cloud's own time and `now` its time of arrival, both in seconds; their clocks may differ.
    A source is in one pair at most, unless a trigger asks for it again.
    """

    def __init__(self, settings: PairingSettings | None = None) -> None:
        self.settings = settings or PairingSettings()
        self.unpaired = 0
        """Sources that were given up for want of a target."""
        self.rewinds = 0
        """How often the sources' time has jumped back."""
        self.jump = 0.0
        """Seconds, by which it did so last."""
        self._sources: deque[_Held[Cloud]] = deque()
        self._targets: deque[_Held[Cloud]] = deque()
        self._source: _Held[Cloud] | None = None
        self._target: _Held[Cloud] | None = None
        self._target_stamps: deque[float] = deque(maxlen=5)
        self._target_rewound = False
        self._unmet_since: float | None = None
        self._streak = 0
        self._standing = False
        self._source_pace, self._target_pace = _Pace(), _Pace()

    @property
    def mode(self) -> str:
        """The rule in force: the setting, or what `auto` has settled on for now."""
        if self.settings.pairing != "auto":
            return self.settings.pairing
        return "latest" if self._standing else "stamp"

    @property
    def clock_offset(self) -> float | None:
        """Seconds by which a streaming target's stamps run ahead of the sources', if too far for any pair."""
        source, target = self._source, self._target
        if source is None or target is None or self.mode != "stamp" or not self._streams:
            return None
        offset = (target.stamp - target.arrived) - (source.stamp - source.arrived)
        return offset if abs(offset) > self.settings.stamp_tolerance and not self._streak else None

    @property
    def is_live(self) -> bool:
        """Whether the target has shown itself to be a sensor."""
        return self._streak >= LIVE_STREAK or self._streams

    @property
    def _streams(self) -> bool:
        """Whether the last targets came as a sensor's do: quickly, or as often as the sources."""
        period, of_sources = self._target_pace.period, self._source_pace.period
        return period is not None and period < max(STREAMING, 1.5 * (of_sources or 0.0))

    def add_source(self, cloud: Cloud, stamp: float, now: float, size: int = 0) -> list[tuple[Cloud, Cloud]]:
        if self._source is not None and stamp < self._source.stamp:
            self.jump = self._source.stamp - stamp
            self._rewind(stamp)
        self._source = _Held(cloud, stamp, now, size)
        self._source_pace.add(stamp, now)
        if self.mode != "trigger":
            self._sources.append(self._source)
        return self.poll(now)

    def add_target(self, cloud: Cloud, stamp: float, now: float, size: int = 0) -> list[tuple[Cloud, Cloud]]:
        last, self._target = self._target, _Held(cloud, stamp, now, size)
        self._target_pace.add(stamp, now)
        if last is not None and stamp < last.stamp:
            self._targets.clear()
            self._target_stamps.clear()
            self._target_rewound = True
        if self._standing and last is not None and (self._keeps_step(last, stamp) or self._streams):
            self._standing = False
        if self.mode != "stamp":
            self._targets.clear()
        elif self._targets and self._targets[-1].stamp == stamp:
            self._targets.pop()
        self._targets.append(self._target)
        while self._overfull(self._targets):
            self._targets.popleft()
        self._target_stamps.append(stamp)
        if self._unmet_since is None:
            self._unmet_since = now
        return self.poll(now)

    def add_scan(self, cloud: Cloud, stamp: float) -> list[tuple[Cloud, Cloud]]:
        """For one topic on both inputs: each scan against the one before it."""
        if self._source is not None and stamp < self._source.stamp:
            self.rewinds += 1
            self._source = None
        self._target, self._source = self._source, _Held(cloud, stamp, stamp, 0)
        return [] if self.mode == "trigger" else self.trigger()

    def trigger(self) -> list[tuple[Cloud, Cloud]]:
        """The last source with the last target, if there are both."""
        if self._source is None or self._target is None:
            return []
        return [(self._source.cloud, self._target.cloud)]

    def poll(self, now: float) -> list[tuple[Cloud, Cloud]]:
        """The pairs that waiting until `now` has settled. Every `add_` call does this too."""
        pairs = []
        while self._sources and self.mode != "trigger":
            source, pressed = self._sources[0], self._overfull(self._sources)
            target = self._choose(source, float("inf") if pressed else now)
            if target is not None:
                pairs.append((source.cloud, target.cloud))
            elif pressed or self._overtaken(source):
                self.unpaired += 1
            else:
                break
            self._sources.popleft()
        return pairs

    def flush(self) -> list[tuple[Cloud, Cloud]]:
        """At the end of the input: the pairs that only waited for something better."""
        pairs = self.poll(float("inf"))
        self.unpaired += len(self._sources)
        self._sources.clear()
        return pairs

    def _choose(self, source: _Held[Cloud], now: float) -> _Held[Cloud] | None:
        latest = self._target
        if latest is None:
            return None
        if self.mode == "stamp":
            nearest = self._nearest(source)
            if nearest is not None:
                if not self._none_nearer_to_come(source, nearest) and now - source.arrived < PATIENCE:
                    return None
                self._meet(source, nearest)
                return nearest
            if self.settings.pairing != "auto" or not self._stands(source, latest, now):
                return None
            self._standing, self._streak = True, 0
        latest.uses += 1
        return latest

    def _nearest(self, source: _Held[Cloud]) -> _Held[Cloud] | None:
        # A source that repeats a stamp belongs to a new pair, whose target is still to come.
        free = [target for target in self._targets if target.partner != source.stamp]
        nearest = min(free, key=lambda target: abs(target.stamp - source.stamp), default=None)
        return nearest if nearest is not None and self._close(nearest.stamp, source.stamp) else None

    def _close(self, one: float, other: float) -> bool:
        return abs(one - other) <= self.settings.stamp_tolerance

    def _none_nearer_to_come(self, source: _Held[Cloud], nearest: _Held[Cloud]) -> bool:
        period = min((b - a for a, b in pairwise(self._target_stamps) if b > a), default=0.0)
        return self._target_stamps[-1] >= source.stamp or source.stamp - nearest.stamp <= period / 2

    def _meet(self, source: _Held[Cloud], target: _Held[Cloud]) -> None:
        self._streak += target.partner is None
        target.partner = source.stamp
        self._target_rewound = False
        while self._targets[0] is not target:
            self._targets.popleft()
        self._unmet_since = self._targets[1].arrived if len(self._targets) > 1 else None

    def _stands(self, source: _Held[Cloud], latest: _Held[Cloud], now: float) -> bool:
        """Whether the last target is a map or keyframe, and not a live sensor's cloud of another time."""
        if self._overtaken(source) or self._streams:
            return False
        if self._unmet_since is None:
            fell_silent = self._streak >= LIVE_STREAK  # whatever its QoS: some drivers latch
            return not fell_silent and now - source.arrived >= PATIENCE
        unstamped = latest.stamp == 0 and self._streak == 0
        return unstamped or now - max(source.arrived, self._unmet_since) >= PATIENCE

    def _overtaken(self, source: _Held[Cloud]) -> bool:
        """Whether this source has no target of its time while a later one has."""
        return self._nearest(source) is None and any(self._nearest(later) for later in self._sources)

    def _keeps_step(self, last: _Held[Cloud], stamp: float) -> bool:
        """Whether targets come about as often as sources again, and at their time."""
        in_time = self._source is not None and self._close(stamp, self._source.stamp)
        ahead = self._source is not None and self._close(last.stamp, self._source.stamp)
        return stamp != last.stamp and last.uses <= LIVE_STREAK and (in_time or ahead)

    def _overfull(self, queue: deque[_Held[Cloud]]) -> bool:
        too_large = len(queue) > 1 and sum(held.size for held in queue) > QUEUE_BYTES
        return too_large or len(queue) > self.settings.queue_size

    def _rewind(self, stamp: float) -> None:
        """Forgets what belongs to the time before the jump. The last target stays, as it may be a map."""
        self.rewinds += 1
        self.unpaired += len(self._sources)
        self._sources.clear()
        if not self._target_rewound:
            fresh = [held for held in self._targets if held.partner is None]
            self._targets = deque(held for held in fresh if self._close(held.stamp, stamp))
