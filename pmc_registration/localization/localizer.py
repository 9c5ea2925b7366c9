"""`Localizer`: scans and odometry in, the robot's place in a map out."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.localization import MapSettings
from ..config.registration import RegistrationSettings
from ..geometry.poses import Array, invert
from ..geometry.spaces import Space
from ..io.atomic import PathLike
from ..mapping.maps import Map, open_map
from ..odometry.scan import Scan
from ..odometry.scan_matching import is_within_basin
from ..registration import PreparedCloud, Reason, Registration, prepare, refusal, space_of, voxel_size_of
from ..tracking.hypotheses import View
from ..tracking.lasers import Leveller
from ..tracking.search import Searcher
from ..tracking.tracker import Tracker

# Scans in a row that do not fit, after which the robot counts as kidnapped and the fix is withdrawn.
PATIENCE = 3


@dataclass(frozen=True, eq=False)
class Fix:
    transform: Array
    """4x4 T_map_sensor: this scan's sensor in the map."""
    covariance: Array
    """6x6, like a `Registration`'s."""
    correction: Array
    """4x4 T_map_odom."""
    stamp: float


class Localizer:
    """Finds a robot in a map with no initial guess, and tracks it. Use it from one thread at a time.

    The map is an (N, 3) array, a `PreparedCloud`, or the path of a cloud, a folder of tiles or a map_server
    YAML, in metres. The keywords are `RegistrationSettings`, with `time_budget` for each scan, and
    `MapSettings`.
    """

    def __init__(self, the_map: ArrayLike | PreparedCloud | PathLike | Map, **settings: Any) -> None:
        own = MapSettings(**{name: settings.pop(name) for name in MapSettings.specs() if name in settings})
        self._settings = RegistrationSettings.from_keywords(settings)
        clock = Clock.starting_now(None, self._settings.threads)
        self._map = the_map if isinstance(the_map, Map) else open_map(the_map, own.map_cache, clock)
        self.reset()

    def reset(self) -> None:
        """Forgets where the robot is, and starts searching."""
        self._searcher = Searcher(self._map, self._settings)
        self._tracker: Tracker | None = None
        self._leveller = Leveller(space_of(self._map.area))
        self._state, self._misses = "searching", 0
        self._registration = refusal("too_few_points", Clock())

    @property
    def state(self) -> str:
        """One of "searching", "fixed" and "lost", which is searching again after a fix was withdrawn."""
        return self._state

    @property
    def registration(self) -> Registration:
        """Of the last scan. Without a fix it has the reason, the best pose, and the other hypotheses."""
        return self._registration

    def add(self, points: ArrayLike, pose: ArrayLike, stamp: float) -> Fix | None:
        """Takes a scan: (N, 3+) points in the sensor's frame, the sensor's 4x4 odometry pose, and seconds.

        None while no pose is clearly ahead, and for a scan that contradicts the fix.
        """
        clock = Clock.starting_now(self._settings.time_budget, self._settings.threads)
        scan = Scan.checked(points, pose, stamp)
        level = self._leveller.levelled(replace(scan, points=self._map.in_range(scan.points)))
        try:
            result = self._locate(View(prepare(level.points, threads=clock.threads), level.pose), clock)
        except TimeoutError:
            result = refusal("out_of_time", clock)
        result = self._leveller.for_the_sensor(result)
        self._registration = replace(result, times=result.times | clock.times())
        if not result.accepted:
            return None
        self._state, self._misses = "fixed", 0
        return Fix(result.transform, result.covariance, result.transform @ invert(scan.pose), scan.stamp)

    def _locate(self, view: View, clock: Clock) -> Registration:
        if (tracker := self._tracker) is None:
            return self._search(view, None, clock)
        expected = tracker.predict(view)
        if aligned := tracker.align(view, expected, clock):
            weighed = tracker.weigh(aligned)
            if (result := tracker.decide(aligned, weighed)).accepted:
                return result
        elif not voxel_size_of(view.scan):
            return refusal("too_few_points", clock)
        self._misses += 1
        if self._misses == 1:
            self._searcher = Searcher(self._map, self._settings)
        if self._misses >= PATIENCE:
            self._tracker, self._state = None, "lost"
        return self._search(view, expected.pose, clock)

    def _search(self, view: View, expected: Array | None, clock: Clock) -> Registration:
        """A fix that is in doubt stands if it is still the best pose. While it does, no other takes over."""
        found = self._searcher.add(view, clock, expected)
        if not found.accepted:
            return found
        voxel, self._searcher = self._searcher.voxel, Searcher(self._map, self._settings)
        space = Space.of(found.planar)
        has_jumped = expected is not None and not is_within_basin(expected, found.transform, voxel, space)
        if self._tracker and has_jumped:
            return replace(found, accepted=False, reason=Reason.of("prior_mismatch"))
        self._tracker = Tracker(self._map, view, found, voxel, clock)
        return found
