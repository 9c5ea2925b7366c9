"""A run in a bag."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice, pairwise
from typing import Any

import numpy as np

from ...config.node import GravitySettings
from ...geometry.poses import Array
from ...io.bags import PATHS, POSES, Bag
from ...io.trajectories import read_trajectory
from ...odometry.extrinsics import Extrinsics
from ...odometry.lidar_odometry import LidarOdometry
from ...odometry.scan import Scan
from ...streams.clouds import cloud_of
from ...streams.messages import JUMP_BACK, frame_name, stamp_of
from ...streams.odometry import Odometry, OdometryPairer
from ...streams.transform_tree import TransformTree
from ..options import Sources
from ..terminal import note
from .gravity import BagGravity
from .recorded import own_odometry

# Clouds that may wait in memory for odometry that was recorded after them: 20 s of a usual LiDAR.
WAITING_CLOUDS = 200
BASES = ("base_footprint", "base_link")


class BagRun:
    """Pairs and mounts the clouds as the node does. What fails is skipped, and told at the end."""

    def __init__(
        self, bag: Bag, extrinsics: Extrinsics, clouds: str, given: Sources, gravity: GravitySettings | None
    ) -> None:
        odom_frame, poses = given.odom_frame, given.poses
        odometry = None if poses or odom_frame else _odometry_topic(bag, given.odom_topic)
        self._bag, self._extrinsics, self._odom_frame = bag, extrinsics, odom_frame
        self._topics = [clouds, *filter(None, [odometry])]
        self._pairer: OdometryPairer[Any] = OdometryPairer(WAITING_CLOUDS)
        self._tree = TransformTree(history=None)
        is_laser = bag.topics[clouds].kind.endswith("LaserScan")
        self._gravity = None if gravity is None or is_laser else BagGravity(bag, gravity)
        self._faults: list[str] = []
        self._base = ""
        self._unmounted: set[str] = set()
        self._own: LidarOdometry | None = None
        self._restarts, self._last_stamp = 0, -np.inf
        if not (odometry or odom_frame or poses):
            lack = f"{bag.path} holds no odometry: give --poses, or --odom-frame to take it from TF"
            self._own = own_odometry(lack)
        if poses is not None:
            stamps, matrices = read_trajectory(poses)
            if stamps is None:
                raise ValueError(f"{poses} has no stamps, so its poses cannot be matched to a bag's clouds")
            self._know(list(map(Odometry, stamps.tolist(), matrices)))
        elif odometry and bag.topics[odometry].kind in PATHS:
            self._know(list(self._along(self._topics.pop()).values()))

    @property
    def has_own_odometry(self) -> bool:
        return self._own is not None

    def _know(self, poses: list[Odometry]) -> None:
        self._pairer = OdometryPairer(WAITING_CLOUDS, history=len(poses))
        for odometry in sorted(poses, key=lambda odometry: odometry.stamp):
            self._pairer.add_odometry(odometry)

    def _along(self, topic: str) -> dict[float, Odometry]:
        """Each pose as it was last sent. A path that only grows is decoded once, at its longest."""
        poses: dict[float, Odometry] = {}
        paths: Iterator[Any] = (message.content for message in self._bag.messages([topic]))
        for path, later in pairwise(chain[Any](paths, [None])):
            if later is None or not _continues(later.poses, path.poses):
                try:
                    poses |= {odometry.stamp: odometry for odometry in Odometry.along(path)}
                except ValueError as error:
                    self._faults.append(str(error))
        return poses

    def scans(self) -> Iterator[Scan]:
        self._tree = self._bag.transforms(self._topics[0])
        count = 0
        for cloud, odometry in self._pairs():
            lookup = partial(self._lookup, stamp=odometry.stamp)
            try:
                frame = frame_name(cloud.header.frame_id)
                down = self._gravity.down(frame, odometry.stamp, self._tree) if self._gravity else None
                scan = self._extrinsics.scan(cloud_of(cloud), frame, odometry, lookup, down)
            except (ValueError, LookupError) as error:
                self._faults.append(str(error))
                continue
            count += 1
            yield replace(scan, session=self._pairer.restarts + self._restarts)
        problems = self._bag.problems
        if self._faults:
            problems.append(f"{len(self._faults)} messages were skipped; the first: {self._faults[0]}")
        if unpaired := self._pairer.unpaired + self._pairer.waiting:
            problems.append(f"{unpaired} clouds have no odometry around their stamps")
            problems += filter(None, [self._pairer.clock_fault])
        if self._gravity and self._gravity.fault:
            problems.append(f"gravity is not used: {self._gravity.fault}")
        if problems and not count:
            raise ValueError(f"{self._bag.path}: no cloud can be used: {'; '.join(problems)}")
        for problem in problems:
            note(f"warning: {problem}")

    def _pairs(self) -> Iterator[tuple[Any, Odometry]]:
        for message in self._bag.messages(self._topics):
            content, stamp = message.content, stamp_of(message.content)
            try:
                if message.topic.name != self._topics[0]:
                    yield from self._pairer.add_odometry(Odometry.of(content))
                elif self._odom_frame is None and self._own is None:
                    yield from self._pairer.add_cloud(content, stamp)
                elif self._own is None and not self._extrinsics.is_given:
                    yield content, self._base_on_tf(frame_name(content.header.frame_id), stamp)
                else:
                    pose = self._sensor_pose(content, stamp)
                    yield content, Odometry(stamp, pose @ np.linalg.inv(self._extrinsics.T_base_sensor))
            except (ValueError, LookupError) as error:
                self._faults.append(str(error))

    def _base_on_tf(self, sensor: str, stamp: float) -> Odometry:
        """The base is the highest frame with a name of REP-105 or 120, or else the odometry's child."""
        odom = frame_name(self._odom_frame or "")
        if sensor != odom:
            self._base = self._base or _base_among(self._tree.between(odom, sensor, stamp) or [sensor])
        base = self._base or next(filter(self._tree.has, BASES), odom)
        return Odometry(stamp, self._tree.lookup(odom, base, stamp), odom, base)

    def _sensor_pose(self, cloud: Any, stamp: float) -> Array:
        if self._own is None:
            return self._tree.lookup(self._odom_frame or "", frame_name(cloud.header.frame_id), stamp)
        if stamp < self._last_stamp - JUMP_BACK:
            self._own, self._restarts = LidarOdometry(), self._restarts + 1
        self._last_stamp = stamp
        return self._own.add(cloud_of(cloud).points)

    def _lookup(self, base: str, sensor: str, stamp: float) -> Array:
        try:
            self._tree.between(base, sensor, stamp)
        except LookupError:
            if sensor not in self._unmounted:
                self._unmounted.add(sensor)
                note(
                    f"warning: TF does not say where {sensor} sits on {base}, so it is taken to be "
                    f"at {base}. --mounting can say"
                )
            return np.eye(4)
        try:
            return self._tree.lookup(base, sensor, stamp)
        except LookupError as error:
            raise LookupError(f"{error}; --mounting can say where {sensor} sits on {base}") from None


def _base_among(upward: list[str]) -> str:
    return next((frame for frame in upward[::-1] if frame.endswith(BASES)), upward[-1])


def _odometry_topic(bag: Bag, name: str | None) -> str | None:
    """Unnamed, a Path serves only if it is the one with a past: a planner's has a single stamp."""
    if name is not None or bag.names(POSES):
        return bag.choose((*POSES, *PATHS) if name else POSES, name, "--odom-topic")
    driven = [topic for topic in bag.names(PATHS) if _is_driven(bag, topic)]
    return driven[0] if len(driven) == 1 else None


def _is_driven(bag: Bag, topic: str) -> bool:
    paths = (message.content.poses for message in bag.messages([topic]))
    return any(len(poses) > 1 and stamp_of(poses[0]) < stamp_of(poses[-1]) for poses in islice(paths, 50))


def _continues(later: Any, poses: Any) -> bool:
    return len(later) > len(poses) > 1 and stamp_of(later[0]) == stamp_of(poses[0]) != stamp_of(poses[-1])
