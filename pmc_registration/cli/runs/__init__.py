"""The scans and poses of a recorded run: from a bag, or from cloud files with a pose file or none."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from ...geometry.cloud import notes_of
from ...io import read_cloud
from ...io.bags import CLOUDS, Bag
from ...odometry.deskew import Deskewer
from ...odometry.extrinsics import Extrinsics
from ..terminal import note
from .from_bag import BagRun, odometry_topic
from .from_files import posed, scan_files
from .readings import agreed_reading
from .scan import Scan, own_odometry

CHECKED_CLOUDS = 100  # from a bag's start, which are held against the odometry
BAG_SUFFIXES = {".bag", ".mcap", ".db3", ".tar"}


@dataclass(frozen=True)
class Sources:
    """The options that say where a run's scans and odometry are."""

    inputs: list[Path]
    poses: Path | None
    cloud_topic: str | None
    odom_topic: str | None
    odom_frame: str | None
    trust_odometry: bool


@contextmanager
def open_run(given: Sources, rig: Extrinsics) -> Iterator[tuple[Iterator[Scan], int]]:
    """The scans, deskewed, and their number. Checks what it can before any scan is used."""
    for path in given.inputs:
        path.stat()
    if sum(source is not None for source in (given.poses, given.odom_topic, given.odom_frame)) > 1:
        raise ValueError("--poses, --odom-topic and --odom-frame each name the odometry; give one of them")
    if len(given.inputs) == 1 and _is_bag(given.inputs[0]):
        with Bag(given.inputs[0]) as bag:
            clouds = bag.choose(CLOUDS, given.cloud_topic, "--cloud-topic")
            odometry = None if given.poses or given.odom_frame else odometry_topic(bag, given.odom_topic)
            run = BagRun(bag, rig, clouds, odometry, given.odom_frame, given.poses)
            scans = run.scans()
            if not run.has_own_odometry:
                scans = _checked(list(islice(scans, CHECKED_CLOUDS)), scans, {}, given, rig)
            yield _deskewed(scans), bag.topics[clouds].count
        return
    if given.odom_topic or given.odom_frame:
        raise ValueError(
            f"{given.inputs[0]} is no bag, so it has no topics or frames: give --poses, TUM or KITTI"
        )
    files = scan_files(given.inputs, given.poses)
    if given.poses is None:
        own = own_odometry("scans need their odometry: give --poses, TUM or KITTI")
        numbered = enumerate(map(read_cloud, files))
        yield (Scan.holding(points, own.add(points), float(k)) for k, points in numbered), len(files)
        return
    listed, orders = posed(files, given.poses, rig.T_base_sensor)
    yield _deskewed(_checked(listed, [], orders, given, rig)), len(listed)


def _checked(
    first: list[Scan], rest: Iterable[Scan], orders: dict[str, list[Scan]], given: Sources, rig: Extrinsics
) -> Iterator[Scan]:
    if given.trust_odometry:
        return chain(first, rest)
    reading = agreed_reading(first, orders, rig.T_base_sensor, given.poses is not None)
    if reading.meaning:
        note(
            f"warning: the odometry and the scans agree only if {reading.meaning}, so they are read that way"
        )
        rig.turn_outputs(reading.mounting)
    return map(reading.change, chain(reading.order or first, rest))


def _deskewed(scans: Iterable[Scan]) -> Iterator[Scan]:
    deskewer = Deskewer()
    for scan in scans:
        points = scan.read()
        points = deskewer.add(points, notes_of(points).times, scan.pose, scan.stamp)
        yield Scan.holding(points, scan.pose, scan.stamp, scan.session, scan.covariance)


def _is_bag(path: Path) -> bool:
    files = path.iterdir() if path.is_dir() else [path]
    return any(file.name == "metadata.yaml" or BAG_SUFFIXES & {*file.suffixes[-2:]} for file in files)
