"""`Localizer`: scans and odometry in, the robot's place in a map out."""

from dataclasses import dataclass, replace
from typing import Any

from numpy.typing import ArrayLike

from ..clock import Clock
from ..config.localization import MapSettings
from ..config.registration import RegistrationSettings
from ..geometry.motions import Motion
from ..geometry.poses import Array, invert
from ..io.atomic import PathLike
from ..mapping.maps import AnyMap, PlanarMap, open_map
from ..odometry.drift import Drift
from ..odometry.scan import Scan
from ..registration import PreparedCloud, Reason, Registration, refusal
from ..tracking.priors import Prior, is_too_wide
from ..tracking.results import for_source
from ..tracking.tracker import Match, Tracker
from .hints import Hint, checked_hint, confirms_hint
from .sensing import InPlane, InSpace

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

    def __init__(self, the_map: ArrayLike | PreparedCloud | PathLike | AnyMap, **settings: Any) -> None:
        own = MapSettings(**{name: settings.pop(name) for name in MapSettings.specs() if name in settings})
        self._settings = RegistrationSettings.from_keywords(settings)
        clock = Clock.starting_now(None, self._settings.threads)
        self._map = the_map if isinstance(the_map, AnyMap) else open_map(the_map, own.map_cache, clock)
        self._finds = 0
        self.reset()

    def reset(self) -> None:
        """Forgets where the robot is, and any hint, and starts searching."""
        self._sensing: Any = InPlane(self._map) if isinstance(self._map, PlanarMap) else InSpace(self._map)
        self._searcher = self._sensing.searcher(self._settings)
        self._drift = Drift()
        self._tracker: Tracker | None = None
        self._hint: Hint | None = None
        self._state, self._misses = "searching", 0
        self._registration = refusal("too_few_points", Clock())

    def set_pose(self, pose: ArrayLike, covariance: ArrayLike | None = None) -> None:
        """Takes a hint: the sensor's 4x4 pose in the map at the next scan, and its 6x6 covariance.

        A hint settles what the scans leave open, and is dropped when they contradict it. Where a variance is
        0, or there is no covariance, it is that of a click in RViz.
        """
        self._hint = Hint(checked_hint(pose, covariance))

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

        None while no pose is clearly ahead, and for a scan that contradicts the fix. One that says too little
        gets the odometry's pose.
        """
        clock = Clock.starting_now(self._settings.time_budget, self._settings.threads)
        scan = Scan.checked(points, pose, stamp)
        view = self._sensing.view_of(scan, self._tracker is not None, clock)
        hint, tracker = self._hint_for(scan), self._tracker
        try:
            result = self._track(tracker, view, hint, clock) if tracker else self._search(view, hint, clock)
        except TimeoutError:
            result = refusal("out_of_time", clock)
        result = for_source(result, self._sensing.T_view_sensor)
        self._registration = replace(result, times=result.times | clock.times())
        if not result.accepted:
            return None
        self._state, self._misses = "fixed", 0
        return Fix(result.transform, result.covariance, result.transform @ invert(scan.pose), scan.stamp)

    def _search(self, view: Any, hint: Prior | None, clock: Clock) -> Registration:
        found = self._searcher.add(view, clock, hint)
        if found.accepted or found.reason.code == "prior_mismatch":
            self._hint = None
        elif self._hint and found.reason.code != "too_few_points":
            self._hint.is_fresh = False
        return self._start(view, found, self._searcher, clock) if found.accepted else found

    def _track(self, tracker: Tracker, view: Any, hint: Prior | None, clock: Clock) -> Registration:
        match = tracker.match(view, clock)
        if hint and (match.measured or match.doubt):
            self._hint = None
            if not confirms_hint(match, hint.pose):  # the robot was carried, or the fix is an alias
                searcher = self._sensing.searcher(self._settings)
                if (found := searcher.add(view, clock, hint)).accepted:
                    return self._start(view, found, searcher, clock)
        if is_too_wide(match.covariance):
            self._tracker, self._state = None, "lost"
            self._hint = Hint(Motion(match.pose.pose @ self._sensing.T_view_sensor, match.pose.covariance))
            return refusal("degenerate", clock)
        if match.doubt or self._misses or tracker.takes_an_audit(match):
            return self._defend(tracker, view, match, clock)
        return tracker.take(view.odometry, match)

    def _defend(self, tracker: Tracker, view: Any, match: Match, clock: Clock) -> Registration:
        """A fix that is in doubt stands unless another pose is clearly better. None takes over at once."""
        if not self._misses:
            self._searcher = self._sensing.searcher(self._settings)
        prior = Prior(match.pose, doubt=match.doubt, has_failed=self._misses > 0)
        try:
            found = self._searcher.add(view, clock, prior)
        except TimeoutError:
            if not (prior.doubt or prior.has_failed):
                return tracker.take(view.odometry, match)
            found = refusal("out_of_time", clock)
        if found.accepted and not tracker.matcher.has_jumped(match.pose.pose, found.transform):
            self._searcher = self._sensing.searcher(self._settings)
            pose = Motion.from_ros(found.transform, found.covariance)
            return tracker.take(view.odometry, replace(match, pose=pose))
        self._misses += 1
        if self._misses < PATIENCE:
            refused = replace(found, accepted=False, reason=Reason.of("prior_mismatch"))
            return refused if found.accepted else found
        self._tracker, self._state = None, "lost"
        return (
            self._start(view, found, self._searcher, clock)
            if found.accepted
            else self._search(view, None, clock)
        )

    def _start(self, view: Any, found: Registration, searcher: Any, clock: Clock) -> Registration:
        self._tracker = Tracker(self._sensing.matcher(searcher), view, found, self._drift, clock)
        self._searcher, self._finds = self._sensing.searcher(self._settings), self._finds + 1
        return found

    def _hint_for(self, scan: Scan) -> Prior | None:
        hint = self._hint = self._hint and self._hint.carried_to(scan.pose, self._drift)
        if hint is None:
            return None
        return Prior(self._sensing.for_the_view(hint.pose), is_hint=True, is_fresh=hint.is_fresh)
