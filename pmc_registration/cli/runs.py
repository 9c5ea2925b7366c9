"""The scans and poses of a recorded run: from a bag, or from cloud files with a pose file or none."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..config.encoding import decode_text
from ..geometry.poses import Array
from ..io import read_cloud
from ..io.bags import CLOUDS, POSES, Bag
from ..io.clouds import READERS
from ..io.tiles import files_in
from ..io.trajectories import read_trajectory
from ..streams.clouds import points_of
from ..streams.lidar_odometry import LidarOdometry
from ..streams.messages import JUMP_BACK, frame_name, stamp_of
from ..streams.odometry import Odometry, OdometryPairer
from ..streams.rig import Rig
from ..streams.transform_tree import TransformTree
from .terminal import note

BAG_SUFFIXES = {".bag", ".mcap", ".db3", ".tar"}
# Clouds that may wait in memory for odometry that was recorded after them: 20 s of a usual LiDAR.
WAITING_CLOUDS = 200


@dataclass(frozen=True, eq=False)
class Scan:
    points: Array
    pose: Array
    stamp: float
    session: int = 0
    covariance: Array | None = None


@contextmanager
def open_run(
    inputs: list[Path],
    poses: Path | None,
    rig: Rig,
    cloud_topic: str | None,
    odom_topic: str | None,
    odom_frame: str | None,
) -> Iterator[tuple[Iterator[Scan], int]]:
    """The scans and their number. Checks what it can before any scan is read."""
    for path in inputs:
        path.stat()
    if sum(source is not None for source in (poses, odom_topic, odom_frame)) > 1:
        raise ValueError("--poses, --odom-topic and --odom-frame each name the odometry; give one of them")
    if len(inputs) == 1 and _is_bag(inputs[0]):
        with Bag(inputs[0]) as bag:
            clouds = bag.choose(CLOUDS, cloud_topic, "--cloud-topic")
            odometry = None if poses or odom_frame else _odometry_topic(bag, odom_topic)
            run = _BagRun(bag, rig, clouds, odometry, odom_frame, poses)
            yield run.scans(), bag.topics[clouds].count
        return
    if odom_topic or odom_frame:
        raise ValueError(f"{inputs[0]} is no bag, so it has no topics or frames: give --poses, TUM or KITTI")
    files = _scan_files(inputs, poses)
    if poses is None:
        own = _own_odometry("scans need their odometry: give --poses, TUM or KITTI")
        scans = map(read_cloud, files)
        yield (Scan(points, own.add(points), float(k)) for k, points in enumerate(scans)), len(files)
        return
    stamps, matrices = read_trajectory(poses)
    if len(matrices) != len(files):
        raise ValueError(
            f"there are {len(files)} scans, but {poses} has {len(matrices)} poses; it needs one a scan"
        )
    rows = zip(files, matrices, np.arange(len(files)) if stamps is None else stamps, strict=True)
    yield ((Scan(read_cloud(file), pose @ rig.T_base_sensor, float(t)) for file, pose, t in rows), len(files))


def _own_odometry(lack: str) -> LidarOdometry:
    try:
        odometry = LidarOdometry()
    except ValueError as error:
        raise ValueError(f"{lack}; or else {error}") from None
    note("no odometry is given, so KISS-ICP takes it from the scans")
    return odometry


def _is_bag(path: Path) -> bool:
    files = path.iterdir() if path.is_dir() else [path]
    return any(file.name == "metadata.yaml" or BAG_SUFFIXES & {*file.suffixes[-2:]} for file in files)


def _scan_files(inputs: list[Path], poses: Path | None) -> list[Path]:
    if len(inputs) > 1:
        return inputs
    (path,) = inputs
    if path.is_dir():
        return files_in(path, READERS, but=poses)
    if path.suffix.lower() in READERS and path.suffix.lower() != ".txt":
        return inputs
    lines = [line.strip() for line in decode_text(path.read_bytes()).splitlines()]
    files = [path.parent / line for line in lines if line and not line.startswith("#")]
    for file in files:
        if not os.path.isfile(file):  # unlike Path.is_file, it takes a name of any length
            raise ValueError(f"{path} lists {str(file)[:200]}, which is no file")
    return files


def _odometry_topic(bag: Bag, name: str | None) -> str | None:
    if name is None and not bag.names(POSES):
        return None
    return bag.choose(POSES, name, "--odom-topic")


class _BagRun:
    """Pairs and mounts the clouds as the node does. What fails is skipped, and told at the end."""

    def __init__(
        self,
        bag: Bag,
        rig: Rig,
        clouds: str,
        odometry: str | None,
        odom_frame: str | None,
        poses: Path | None,
    ) -> None:
        self._bag, self._rig, self._odom_frame = bag, rig, odom_frame
        self._topics = [clouds, *filter(None, [odometry])]
        self._pairer: OdometryPairer[Any] = OdometryPairer(WAITING_CLOUDS)
        self._tree = TransformTree(history=None)
        self._faults: list[str] = []
        self._own: LidarOdometry | None = None
        self._restarts, self._last_stamp = 0, -np.inf
        if not (odometry or odom_frame or poses):
            lack = f"{bag.path} holds no odometry: give --poses, or --odom-frame to take it from TF"
            self._own = _own_odometry(lack)
        if poses is not None:
            stamps, matrices = read_trajectory(poses)
            if stamps is None:
                raise ValueError(f"{poses} has no stamps, so its poses cannot be matched to a bag's clouds")
            self._pairer = OdometryPairer(WAITING_CLOUDS, history=len(stamps))
            for row in np.argsort(stamps):
                self._pairer.add_odometry(Odometry(float(stamps[row]), matrices[row]))

    def scans(self) -> Iterator[Scan]:
        self._tree = self._bag.transforms()
        count = 0
        for cloud, odometry in self._pairs():
            lookup = partial(self._lookup, stamp=odometry.stamp)
            try:
                points, pose = self._rig.scan(
                    points_of(cloud), frame_name(cloud.header.frame_id), odometry, lookup
                )
            except (ValueError, LookupError) as error:
                self._faults.append(str(error))
                continue
            count += 1
            yield Scan(
                points,
                pose,
                odometry.stamp,
                self._pairer.restarts + self._restarts,
                odometry.covariance_at(pose),
            )
        problems = self._bag.problems
        if self._faults:
            problems.append(f"{len(self._faults)} messages were skipped; the first: {self._faults[0]}")
        if unpaired := self._pairer.unpaired + self._pairer.waiting:
            problems.append(f"{unpaired} clouds have no odometry around their stamps")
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
                else:
                    pose = self._sensor_pose(content, stamp)
                    yield content, Odometry(stamp, pose @ np.linalg.inv(self._rig.T_base_sensor))
            except (ValueError, LookupError) as error:
                self._faults.append(str(error))

    def _sensor_pose(self, cloud: Any, stamp: float) -> Array:
        if self._own is None:
            return self._tree.lookup(self._odom_frame or "", frame_name(cloud.header.frame_id), stamp)
        if stamp < self._last_stamp - JUMP_BACK:
            self._own, self._restarts = LidarOdometry(), self._restarts + 1
        self._last_stamp = stamp
        return self._own.add(points_of(cloud))

    def _lookup(self, base: str, sensor: str, stamp: float) -> Array:
        try:
            return self._tree.lookup(base, sensor, stamp)
        except LookupError as error:
            raise LookupError(f"{error}; --mounting can say where {sensor} sits on {base}") from None
