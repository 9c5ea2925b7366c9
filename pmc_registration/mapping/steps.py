"""The step from the last keyframe to a scan, also where the odometry is wrong or the scans are misled."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..clock import Clock
from ..geometry.motions import Motion
from ..geometry.poses import Array, extent, invert
from ..graph.chain import unconfirmed_covariance
from ..odometry.scan_matching import StepMatcher, is_second_witness, is_within_basin, weigh
from ..registration import Aligner, AnyCloud, register

# Voxels and radians. Odometry that is further off, and further than the step is long, has jumped.
LEAST_JUMP = 8.0, 1.0
# How many times the last step's speed no robot reaches in the next.
IMPOSSIBLE_SPEEDUP = 4.0
# A scan is clearly in its place with this overlap, and so few probes seen through for each that fits.
CLEAR_OVERLAP, CLEAN_FIT = 0.5, 0.03


class Kind(Enum):
    CONFIRMED = "the scans confirm the odometry's step"
    UNCONFIRMED = "the scans do not confirm the odometry's step"
    JUMP = "the odometry jumps, so the step is taken from the scans"
    UNBRIDGED = "the odometry jumps, and the scans cannot tell whether the robot did"
    STALL = "the odometry stands still while the scans move, so the step is taken from the scans"
    LIFT = "the odometry rises or sinks while the scans stand still, as in a lift"


@dataclass(frozen=True, eq=False)
class Step:
    motion: Motion
    kind: Kind

    @property
    def joins_the_scans(self) -> bool:
        return self.kind in (Kind.CONFIRMED, Kind.JUMP)


@dataclass(frozen=True, eq=False)
class Given:
    """What the odometry says of a step."""

    step: Array
    covariance: Array
    seconds: float
    up: Array
    """Its z axis, in the last keyframe's frame."""


@dataclass(frozen=True, eq=False)
class Submap:
    """The last keyframe's, in its frame."""

    surface: AnyCloud
    points: Callable[[], Array]
    """Not downsampled."""
    voxel: float
    is_single: bool


class StepFinder:
    def __init__(self) -> None:
        self._matcher = StepMatcher()
        self._last: tuple[Array, float] | None = None
        """The last step that the scans gave, and its seconds."""
        self._along_z = self._across = 0.0
        """The metres of all such steps along the odometry's z, and across it."""

    def find(self, scan: Array, submap: Submap, given: Given, budget: float | None) -> Step:
        motion, is_seen = self._by_the_scans(scan, submap, given, budget)
        is_sudden = not is_seen and self._is_sudden(given, submap.voxel)
        if is_sudden and (onward := self._onward(scan, submap)):
            motion, is_seen = onward, True
        if not is_seen:
            motion @= Motion(np.eye(4), unconfirmed_covariance(given.step))
            return Step(motion, Kind.UNBRIDGED if is_sudden else Kind.UNCONFIRMED)
        if self._is_lift(motion.pose, given, submap.voxel):
            return Step(Motion(given.step, motion.covariance + unconfirmed_covariance(given.step)), Kind.LIFT)
        self._last = motion.pose, given.seconds
        self._along_z += abs(float(motion.pose[:3, 3] @ given.up))
        self._across += float(np.linalg.norm(np.cross(motion.pose[:3, 3], given.up)))
        length, angle = extent(invert(motion.pose) @ given.step)
        has_jumped = (
            length > max(LEAST_JUMP[0] * submap.voxel, extent(motion.pose)[0]) or angle > LEAST_JUMP[1]
        )
        return Step(motion, Kind.JUMP if has_jumped else Kind.CONFIRMED)

    def _by_the_scans(
        self, scan: Array, submap: Submap, given: Given, budget: float | None
    ) -> tuple[Motion, bool]:
        """By ICP from the odometry's step, or else by a full registration. If both fail, the odometry's."""
        matched, confirmed = self._matcher.match(
            scan, submap.surface, given.step, given.covariance, submap.voxel, submap.is_single
        )
        if confirmed:
            return matched, True
        result = register(scan, submap.points(), attempts=1, time_budget=budget)
        found = Motion.from_ros(result.transform, result.covariance)
        if result.accepted:
            return found, True
        return (weigh(matched, found), True) if is_second_witness(matched, result) else (matched, False)

    def _is_sudden(self, given: Given, voxel: float) -> bool:
        """After a gap in the scans a step is long too, but then so is its time."""
        if self._last is None or min(given.seconds, self._last[1]) <= 0:
            return False
        usual = extent(self._last[0])[0] * max(given.seconds / self._last[1], 1)
        return extent(given.step)[0] > IMPOSSIBLE_SPEEDUP * max(usual, LEAST_JUMP[0] * voxel / 2)

    def _onward(self, scan: Array, submap: Submap) -> Motion | None:
        """The step, if the scan clearly fits where the robot would be had it driven on as before."""
        aligner = Aligner.of(scan, submap.surface, submap.voxel, Clock())
        if aligner is None or self._last is None:
            return None
        for guess in self._last[0], np.eye(4):
            found = aligner.refined(guess)
            is_near = is_within_basin(guess, found.transform, submap.voxel, aligner.space)
            is_clean = found.overlap > CLEAR_OVERLAP and aligner.contradicted(found.transform) < CLEAN_FIT
            if is_near and is_clean and found.accepted:
                return Motion.from_ros(found.transform, found.covariance)
        return None

    def _is_lift(self, seen: Array, given: Given, voxel: float) -> bool:
        """Wheels can slip only along the way that they drive, and a cabin looks the same at any height."""
        if self._across <= self._along_z / 2:  # in this frame, z is no height
            return False
        unseen = (given.step - seen)[:3, 3]
        rise = abs(unseen @ given.up)
        return bool(
            rise > max(voxel, 0.9 * np.linalg.norm(unseen))
            and np.linalg.norm(np.cross(seen[:3, 3], given.up)) < rise
        )
