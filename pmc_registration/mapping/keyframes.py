"""From scans to keyframes, and from keyframes to submaps."""

from collections import deque
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..clock import Clock
from ..config.loop_closure import LoopSettings
from ..geometry.motions import Motion, pose_from_twist, twist
from ..geometry.poses import Array, extent, invert, transform_points
from ..graph.chain import Chain
from ..odometry.drift import effort, stated_covariance
from ..odometry.scan import Scan
from ..odometry.sensors import Laser, Lidar, sensor_of
from ..registration import Aligner, AnyCloud, PreparedCloud, prepare, voxel_downsample, without_misses
from .descriptor import describe
from .steps import Given, Kind, Step, StepFinder, Submap

# Voxels across the sensor's typical range: coarse enough for ICP to pull in a poor step, and to be quick.
VOXELS_IN_RANGE = 27
# How many times finer than that a keyframe is stored, which is about a third of a metre outdoors.
FINENESS = 2.25
# Typical ranges beyond which a return is a glitch, or too lonely to help.
FARTHEST = 8.0
# Scans merged into one keyframe at most: they fill in a sparse or non-repeating pattern.
SCANS_IN_KEYFRAME = 4
# Keyframes in one submap at most, which bounds its size where the robot turns on the spot.
KEYFRAMES_IN_SUBMAP = 12
# Metres between keyframes at most, by default: a back end then has a node close to each.
WIDEST_SPACING = 2.0
# Prepared submaps that are kept, at a few megabytes each: those that a robot on an old route comes back to.
PREPARED_SUBMAPS = 32


@dataclass(eq=False)
class Keyframe:
    stamp: float
    points: np.ndarray
    """float32, in the sensor's frame: its own scan, and those that came before the next keyframe.
    Empty once it has been pruned."""
    typical_range: float
    """Metres within which three quarters of the sensor's returns lie, around here. Lengths scale with it."""
    first: int
    """Its submap is made of the keyframes from this one up to itself."""
    descriptor: Array

    @property
    def voxel(self) -> float:
        return self.typical_range / VOXELS_IN_RANGE

    @property
    def fine_voxel(self) -> float:
        """That of its own points."""
        return self.voxel / FINENESS

    @cached_property
    def sensor(self) -> Lidar:
        return sensor_of(self.points)

    def let_go(self) -> None:
        """Of the points, which newer keyframes have seen again."""
        self.points, self.descriptor = np.zeros((0, 3), np.float32), np.zeros_like(self.descriptor)

    def placed(self, pose: Array) -> Array:
        return transform_points(pose, self.points.astype(np.float64))


class Keyframes:
    def __init__(self, settings: LoopSettings) -> None:
        self.chain = Chain(settings)
        self.items: list[Keyframe] = []
        self.session = self.pruned = 0
        self.unusual: dict[int, Kind] = {}
        """By keyframe, the steps since loading that are anything but the odometry's, confirmed."""
        self.prepared = lru_cache(PREPARED_SUBMAPS)(self._prepare)
        self._settings = settings
        self._finder = StepFinder()
        self._ranges: deque[float] = deque(maxlen=9)
        self._between: list[tuple[Array, Array]] = []
        """The scans to be merged into the last keyframe, with the odometry's steps to them."""
        self._downs = np.zeros(3)
        """The sum of the readings of gravity that the last keyframe has."""
        self._claimed: Array | None = None
        """The covariance that the odometry gave the last keyframe's pose."""
        self._surface: Array | PreparedCloud | None = None
        """The last submap in its keyframe's frame, to match scans to. None at the start of a session."""

    def start_session(self) -> None:
        self.session = int(self.chain["session"][-1]) + 1 if self.items else 0
        self._surface, self._between = None, []

    def add(self, scan: Scan, time_budget: float | None, missed: Array | None = None) -> bool:
        """Says whether it became a keyframe. `missed` is a motion that comes before the odometry's step."""
        points, given = without_misses(scan.points), np.eye(4)
        if len(points) < (sensor := sensor_of(points)).fewest_points:
            return False
        gravity = np.zeros(3) if scan.gravity is None or isinstance(sensor, Laser) else scan.gravity
        is_stalled = False
        if self._surface is not None:
            given = invert(self.chain["odometry"][-1]) @ scan.pose
            if is_stalled := missed is not None and self._progress(missed) >= 1 / 2:
                given = missed @ given
            if (progress := self._progress(given := sensor.constrained(given))) < 1:
                if sensor.merges_scans and progress * SCANS_IN_KEYFRAME >= len(self._between) + 1:
                    points = thinned(points, self.items[-1].typical_range)
                    self._between.append((points, given))
                    self._add_gravity(given[:3, :3] @ gravity)
                return False
        self._ranges.append(sensor.typical_range(points))
        radius = float(np.median(self._ranges))
        if len(points := thinned(points, radius)) < sensor.fewest_points:
            return False
        step, newest = Step(Motion(given, np.eye(6)), Kind.UNCONFIRMED), len(self.items)
        if self._surface is not None:
            step = self._step(points, self._surface, given, scan, time_budget)
            if is_stalled or step.kind is not Kind.CONFIRMED:
                self.unusual[newest] = Kind.STALL if is_stalled else step.kind
        motion = Motion(sensor.constrained(step.motion.pose), step.motion.covariance)
        self._finish_last(given, given if newest in self.unusual else motion.pose)
        self.chain.append(self.session, scan.pose, motion, step.joins_the_scans)
        self._claimed, self._downs = scan.covariance, np.zeros(3)
        self._add_gravity(gravity)
        first = self._first_of_submap(radius)
        self.items.append(Keyframe(scan.stamp, points.astype(np.float32), radius, first, np.zeros(0)))
        surface = self.describe(newest, sensor)
        self._surface = self.prepared(newest) if sensor.needs_viewpoints else surface
        return True

    def describe(self, row: int, sensor: Lidar) -> Array:
        """Gives a keyframe its descriptor, and returns its submap, downsampled."""
        keyframe = self.items[row]
        surface = voxel_downsample(self.submap(row)[0], keyframe.voxel)
        around = surface - transform_points(invert(self.chain["matched"][row]), self.middle(row))
        keyframe.descriptor = describe(around, keyframe.voxel, sensor)
        return surface

    def members(self, keyframe: int) -> np.ndarray:
        """Of its submap. Pruned ones are left out, but for itself."""
        earlier = range(self.items[keyframe].first, keyframe)
        return np.array([*(row for row in earlier if len(self.items[row].points)), keyframe])

    def middle(self, keyframe: int) -> Array:
        """The middle of a submap's path, among the matched poses."""
        return self.chain["matched"][self.members(keyframe), :3, 3].mean(axis=0)

    def submap(self, keyframe: int) -> tuple[Array, Array]:
        """The merged points in the keyframe's frame, and for each the place that it was seen from."""
        members = self.members(keyframe)
        poses = invert(self.chain["matched"][keyframe]) @ self.chain["matched"][members]
        parts = [self.items[k].placed(pose) for k, pose in zip(members, poses, strict=True)]
        return np.vstack(parts), np.repeat(poses[:, :3, 3], [len(part) for part in parts], axis=0)

    def aligner(self, source: int, target: int, clock: Clock) -> Aligner | None:
        """Of two submaps."""
        return Aligner.of(self.prepared(source), self.prepared(target), self.items[source].voxel, clock)

    def _prepare(self, keyframe: int) -> PreparedCloud:
        points, viewpoints = self.submap(keyframe)
        return prepare(points, viewpoint=viewpoints)

    def spacing(self, keyframe: int) -> float:
        """The metres that start the next keyframe."""
        return self._settings.keyframe_distance or min(self.items[keyframe].typical_range / 8, WIDEST_SPACING)

    def _progress(self, step: Array) -> float:
        """The share of the motion that starts a new keyframe."""
        length, angle = extent(step)
        return max(length / self.spacing(-1), np.degrees(angle) / self._settings.keyframe_angle)

    def _step(self, points: Array, surface: AnyCloud, step: Array, scan: Scan, budget: float | None) -> Step:
        last, before = len(self.items) - 1, self.chain["odometry"][-1]
        stated = stated_covariance((before, scan.pose), (self._claimed, scan.covariance))
        given = Given(step, stated, scan.stamp - self.items[last].stamp, before[2, :3])
        is_single = self.items[last].first == last
        submap = Submap(surface, lambda: self.submap(last)[0], self.items[last].voxel, is_single)
        return self._finder.find(points, submap, given, budget)

    def _add_gravity(self, down: Array) -> None:
        self._downs = self._downs + down
        self.chain["gravity"][-1] = self._downs / (np.linalg.norm(self._downs) or 1)

    def _finish_last(self, given: Array, matched: Array) -> None:
        """Each scan gets its share of the step's correction, lest the odometry's drift bend the submap."""
        if self._between:
            last, correction = self.items[-1], twist(matched @ invert(given)) / effort(given)
            placed = (
                transform_points(pose_from_twist(correction * effort(step)) @ step, points)
                for points, step in self._between
            )
            merged = np.vstack([last.points, *placed])
            last.points = thinned(merged, last.typical_range).astype(np.float32)
            self._between = []

    def _first_of_submap(self, radius: float) -> int:
        """Never across an unconfirmed step: a submap in two halves could be registered by the wrong one."""
        path, confirmed = self.chain["path"], self.chain["confirmed"]
        first = newest = len(path) - 1
        length = self._settings.submap_length or radius
        while confirmed[first] and path[newest] - path[first - 1] <= length:
            first -= 1
            if newest - first + 1 == KEYFRAMES_IN_SUBMAP:
                break
        return first


def thinned(points: Array, radius: float) -> Array:
    near = points[np.abs(points).max(axis=1) < FARTHEST * radius]
    return voxel_downsample(near, radius / VOXELS_IN_RANGE / FINENESS)
