"""`Localizer`: scans and odometry in, the robot's place in a map out."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.localization import MapSettings
from ..config.registration import RegistrationSettings
from ..geometry.poses import Array, invert
from ..io.atomic import PathLike
from ..mapping.maps import Map, open_map
from ..odometry.scan import checked_points, checked_pose, checked_stamp
from ..odometry.scan_matching import is_within_pull
from ..registration import PreparedCloud, Registration, prepare
from ..registration.cloud.prepared import are_planar
from ..registration.progress import refusal
from ..registration.result import for_source
from ..registration.verdict.reasons import Reason
from ..tracking.hypotheses import View
from ..tracking.lasers import Leveller
from ..tracking.search import Searcher
from ..tracking.tracker import Tracker

# Scans in a row that do not fit, after which the fix is withdrawn. Until then no other pose can take over.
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
    """Finds a robot in a map with no initial guess, and follows it. Use it from one thread at a time.

    The map is an (N, 3) array, a `PreparedCloud`, or the path of a cloud, a folder of tiles or a map_server
    YAML, in metres. The keywords are `RegistrationSettings`, with `time_budget` for each scan, and
    `MapSettings`.
    """

    def __init__(self, the_map: ArrayLike | PreparedCloud | PathLike | Map, **settings: Any) -> None:
        own = MapSettings(**{name: settings.pop(name) for name in MapSettings.specs() if name in settings})
        self._settings = RegistrationSettings.from_keywords(settings)
        clock = Clock.starting_now(None, self._settings.threads)
        self._site = the_map if isinstance(the_map, Map) else open_map(the_map, own.map_cache, clock)
        self.reset()

    def reset(self) -> None:
        """Forgets where the robot is, and starts searching."""
        self._searcher = Searcher(self._site, self._settings)
        self._tracker: Tracker | None = None
        self._leveller = Leveller()
        self._state, self._misses = "searching", 0
        self._registration = refusal("too_few_points", Clock())

    @property
    def state(self) -> str:
        """One of "searching", "fixed" and "lost", which is searching again after a fix was withdrawn."""
        return self._state

    @property
    def registration(self) -> Registration:
        """Of the last scan. Without a fix it has the reason, the leading pose, and the rivals."""
        return self._registration

    def add(self, points: ArrayLike, pose: ArrayLike, stamp: float) -> Fix | None:
        """Takes a scan: (N, 3+) points in the sensor's frame, the sensor's 4x4 odometry pose, and seconds.

        None while no pose is clearly ahead, and for a scan that does not bear the fix out.
        """
        clock = Clock.starting_now(self._settings.time_budget, self._settings.threads)
        scan, odometry, seconds = checked_points(points), checked_pose(pose), checked_stamp(stamp)
        if np.isfinite(self._site.reach):
            scan = scan[np.einsum("ki,ki->k", scan, scan) < self._site.reach**2]
        level = odometry
        if are_planar(self._site.area):
            scan, level = self._leveller.levelled(scan, odometry)
        view = View(prepare(scan, threads=clock.threads), level)
        try:
            result = self._follow(view, self._tracker, clock) if self._tracker else self._search(view, clock)
        except TimeoutError:
            result = refusal("out_of_time", clock)
        if result.planar:
            result = for_source(result, self._leveller.T_level_sensor)
        self._registration = replace(result, times=result.times | clock.times())
        if not result.accepted:
            return None
        self._state, self._misses = "fixed", 0
        return Fix(result.transform, result.covariance, result.transform @ invert(odometry), seconds)

    def _follow(self, view: View, follower: Tracker, clock: Clock) -> Registration:
        """A scan that does not fit gets a search, in which the fix stands if it is still the best pose."""
        result = follower.add(view, clock)
        if result.accepted or result.reason.code == "too_few_points":
            return result
        self._misses += 1
        if self._misses == 1:
            self._searcher = Searcher(self._site, self._settings)
        if self._misses >= PATIENCE:
            self._tracker, self._state = None, "lost"
        expected = follower.expected(view).pose
        found = self._searcher.add(view, clock, expected)
        if found.accepted:
            if self._tracker is None or is_within_pull(
                expected, found.transform, self._searcher.voxel, found.planar
            ):
                return self._adopt(view, found, clock)
            self._searcher = Searcher(self._site, self._settings)  # it must win again, on a scan of its own
        return replace(found, accepted=False, reason=found.reason or Reason.of("prior_mismatch"))

    def _search(self, view: View, clock: Clock) -> Registration:
        found = self._searcher.add(view, clock)
        return self._adopt(view, found, clock) if found.accepted else found

    def _adopt(self, view: View, found: Registration, clock: Clock) -> Registration:
        self._tracker = Tracker(self._site, view, found, self._searcher.voxel, clock)
        self._searcher = Searcher(self._site, self._settings)
        return found
