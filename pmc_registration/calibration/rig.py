"""Any number of sensors, for the node and the command: a `Calibrator` for each two, and cycles that close."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from typing import Any

from ..config.registration import RegistrationSettings
from ..geometry.poses import Array
from ..registration import PreparedCloud, Registration
from .calibrator import Calibrator
from .cycles import Edges, placed
from .text import calibration_text

RECENT = 10  # scans of each further sensor, among which a pair finds the one of its time


@dataclass(frozen=True, eq=False)
class View:
    frame: str
    stamp: float
    cloud: Callable[[], PreparedCloud]


class Rig:
    """The target is sensor 0, the source is 1, and further sources follow."""

    def __init__(
        self,
        settings: RegistrationSettings,
        tolerance: float,
        lookup: Callable[[str, str], Array],
        **hints: Any,
    ) -> None:
        """`lookup(parent, child)` gives TF's value, or raises LookupError. `hints` are the source's."""
        self._settings, self._tolerance, self._lookup, self._hints = settings, tolerance, lookup, hints
        self._recent: dict[int, deque[View]] = {}
        self._calibrators: dict[tuple[int, int], Calibrator] = {}
        self._settled: set[tuple[int, int]] = set()
        """Those that have their prior, or have done without."""
        self._edges: Edges = {}
        self.frames: dict[int, str] = {}
        self.results: dict[int, Registration] = {}
        """Of each source so far, in the target's frame."""

    def offer(self, sensor: int, view: View) -> None:
        """A scan of a further source. Another thread may call it."""
        self._recent.setdefault(sensor, deque(maxlen=RECENT)).append(view)

    def add(self, source: View, target: View, pose: Array | None, gravity: Array | None) -> Registration:
        """Returns the source's result. `pose` is the odometry of the target."""
        views = {0: target, 1: source}
        for sensor, recent in sorted(self._recent.copy().items()):
            nearest = min(recent.copy(), key=lambda one: abs(one.stamp - target.stamp), default=None)
            if nearest and abs(nearest.stamp - target.stamp) <= self._tolerance:
                views[sensor] = nearest
        self.frames |= {sensor: view.frame for sensor, view in views.items()}
        for (a, parent), (b, child) in combinations(views.items(), 2):
            self._edges[a, b] = self._calibrator(a, b).add(
                child.cloud(),
                parent.cloud(),
                None if a else pose,
                (child.stamp, parent.stamp),
                gravity if b == 1 else None,
            )
        self.results = placed(self._edges)
        return self.results[1]

    def text(self, sensor: int) -> str:
        """What to paste for a source that is accepted."""
        return calibration_text(self.results[sensor], self.frames[0], self.frames[sensor])

    def _calibrator(self, a: int, b: int) -> Calibrator:
        """TF may come after the first scans. Once a result is accepted, TF may hold that very result."""
        hints = self._hints if b == 1 else {}
        if (a, b) in self._edges and self._edges[a, b].accepted:
            self._settled.add((a, b))
        if (a, b) not in self._settled and not hints and self.frames[a] != self.frames[b]:
            with suppress(LookupError):
                hints = {"prior": self._lookup(self.frames[a], self.frames[b])}
                self._settled.add((a, b))
                self._calibrators.pop((a, b), None)
        if (a, b) not in self._calibrators:
            self._calibrators[a, b] = Calibrator(**hints, **self._settings.keywords())
        return self._calibrators[a, b]
