"""The scans and poses of a recorded run: from a bag, or from cloud files with a pose file or none."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path

from ...config.node import GravitySettings
from ...io import load_cloud
from ...io.bags import CLOUDS, Bag, are_parts
from ...odometry.deskew import Deskewer
from ...odometry.extrinsics import Extrinsics
from ...odometry.scan import Scan
from ..options import Sources
from ..terminal import note
from .from_bag import BagRun
from .from_files import posed, scan_files
from .readings import agreed_reading
from .recorded import Recorded, own_odometry

CHECKED_CLOUDS = 100  # from a bag's start, which are checked against the odometry
BAG_SUFFIXES = {".bag", ".mcap", ".db3", ".tar", ".tgz"}


@contextmanager
def open_run(
    given: Sources, extrinsics: Extrinsics, gravity: GravitySettings | None = None
) -> Iterator[tuple[Iterator[Scan], int]]:
    """The scans, deskewed, and their number. Checks what it can before any scan is used."""
    for path in given.inputs:
        path.stat()
    if sum(source is not None for source in (given.poses, given.odom_topic, given.odom_frame)) > 1:
        raise ValueError("--poses, --odom-topic and --odom-frame each name the odometry; give one of them")
    if any(map(_is_bag, given.inputs)):
        with Bag(*_one_recording(given.inputs)) as bag:
            clouds = bag.choose(CLOUDS, given.cloud_topic, "--cloud-topic")
            run = BagRun(bag, extrinsics, clouds, given, gravity)
            scans = run.scans()
            if not run.has_own_odometry:
                rest = map(Recorded.of, scans)
                scans = _checked(list(islice(rest, CHECKED_CLOUDS)), rest, {}, given, extrinsics)
            yield map(Deskewer().add, scans), bag.topics[clouds].count
        return
    if given.odom_topic or given.odom_frame:
        raise ValueError(f"{given.inputs[0]} is no bag, so it has no topics or frames: give --poses")
    if gravity and (gravity.imu_topic or gravity.gravity_frame):
        raise ValueError(f"{given.inputs[0]} is no bag, so it has no topic or frame that tells gravity")
    files = scan_files(given.inputs, given.poses)
    if given.poses is None:
        own = own_odometry("scans need their odometry: give --poses, TUM or KITTI")
        numbered = enumerate(map(load_cloud, files))
        scans = (
            Scan(one.points, own.add(one.points), float(k), intensity=one.intensity) for k, one in numbered
        )
        yield scans, len(files)
        return
    listed, orders = posed(files, given.poses, extrinsics.T_base_sensor)
    yield map(Deskewer().add, _checked(listed, [], orders, given, extrinsics)), len(listed)


def _checked(
    first: list[Recorded],
    rest: Iterable[Recorded],
    orders: dict[str, list[Recorded]],
    given: Sources,
    extrinsics: Extrinsics,
) -> Iterator[Scan]:
    if given.trust_odometry:
        return map(Recorded.scan, chain(first, rest))
    reading = agreed_reading(first, orders, extrinsics.T_base_sensor, given.poses is not None)
    if reading.meaning:
        note(f"warning: the odometry and the scans agree only if {reading.meaning}, so they are read so")
        extrinsics.rotate_outputs(reading.rotation)
    return (reading.change(one).scan() for one in chain(reading.order or first, rest))


def _one_recording(inputs: list[Path]) -> list[Path]:
    parts = [path for path in inputs if path.name != "metadata.yaml"] or inputs[:1]
    if len(parts) > 1 and not are_parts(parts):
        raise ValueError(
            f"a run is one bag, or the numbered parts of one, and {parts[0]} and {parts[1]} are not. "
            "Take them one at a time; `loops --load` and `merge` join the maps of several"
        )
    return parts


def _is_bag(path: Path) -> bool:
    files = path.iterdir() if path.is_dir() else [path]
    return any(
        file.name == "metadata.yaml" or BAG_SUFFIXES & {*map(str.lower, file.suffixes[-2:])} for file in files
    )
