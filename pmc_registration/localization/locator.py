"""`Locator`: the `Localizer` of a node, whose map and settings change while it runs."""

from dataclasses import replace

from ..config.registration import RegistrationSettings
from ..geometry.motions import Motion
from ..mapping.maps import AnyMap
from ..odometry.scan import Scan
from .hints import LEAST, Hint
from .localizer import Localizer


class Locator(Localizer):
    def __init__(self, the_map: AnyMap, settings: RegistrationSettings) -> None:
        super().__init__(the_map, **settings.keywords())
        self._last: Hint | None = None

    @property
    def finds(self) -> int:
        """How many fixes did not follow from the one before."""
        return self._finds

    def change(self, the_map: AnyMap, settings: RegistrationSettings) -> None:
        """In another map the fix is only a hint, and the scans say whether it still holds."""
        if the_map is not self._map:
            hint = self._hint or (self._last if self._tracker else None)
            self._map, self._settings = the_map, settings
            self.reset()
            self._hint = hint and replace(hint, is_fresh=True)
        elif settings != self._settings:
            self._settings, self._searcher = settings, self._sensing.searcher(settings)

    def add_scan(self, scan: Scan) -> None:
        if fix := self.add(scan.points, scan.pose, scan.stamp):
            self._last = Hint(Motion.from_ros(fix.transform, fix.covariance + LEAST), scan.pose)
