"""What differs between a 3D map and a planar one: how a scan is readied, searched for and matched."""

from ..clock import Clock
from ..config.registration import RegistrationSettings
from ..geometry.motions import Motion
from ..geometry.poses import IDENTITY, Array, flattened, invert
from ..mapping.maps import Map, PlanarMap
from ..odometry.scan import Scan
from ..registration import prepare
from ..tracking.hypotheses import View
from ..tracking.matching import CloudMatcher
from ..tracking.planar.levelling import Leveller
from ..tracking.planar.matching import LaserMatcher
from ..tracking.planar.search import LaserSearcher
from ..tracking.planar.views import LaserView
from ..tracking.search import Searcher


class InSpace:
    def __init__(self, the_map: Map) -> None:
        self._map, self.T_view_sensor = the_map, IDENTITY

    def view_of(self, scan: Scan, has_fix: bool, clock: Clock) -> View:
        return View(prepare(self._map.in_range(scan.points), threads=clock.threads), scan.pose)

    def for_the_view(self, sensor: Motion) -> Motion:
        return sensor

    def searcher(self, settings: RegistrationSettings) -> Searcher:
        return Searcher(self._map, settings)

    def matcher(self, searcher: Searcher) -> CloudMatcher:
        return CloudMatcher(self._map, searcher.voxel)


class InPlane:
    def __init__(self, the_map: PlanarMap) -> None:
        self._field, self._leveller = the_map.field, Leveller(the_map.field)

    @property
    def T_view_sensor(self) -> Array:
        return self._leveller.T_level_sensor

    def view_of(self, scan: Scan, has_fix: bool, clock: Clock) -> LaserView:
        level = self._leveller.levelled(scan, has_fix)
        return LaserView(level.points, level.pose, self._field.beams(level.points), self._leveller.slices)

    def for_the_view(self, sensor: Motion) -> Motion:
        return Motion.from_ros(flattened(sensor.pose @ invert(self.T_view_sensor)), sensor.ros_covariance())

    def searcher(self, settings: RegistrationSettings) -> LaserSearcher:
        return LaserSearcher(self._field, settings)

    def matcher(self, searcher: LaserSearcher) -> LaserMatcher:
        return LaserMatcher(self._field)
