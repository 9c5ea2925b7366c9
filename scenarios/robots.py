"""Real robots' bags with a 2D laser, their maps, and the laser's reference poses."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from pmc_registration.geometry.poses import Array, flattened, planar_pose
from pmc_registration.io.bags import Bag
from pmc_registration.io.trajectories import read_trajectory
from pmc_registration.streams.clouds import cloud_of
from pmc_registration.streams.messages import stamp_of
from pmc_registration.streams.odometry import Odometry, OdometryPairer

from .drives import Drive

PERIOD = 0.2  # s between the scans that are kept
# The map, the topics of the scans and the odometry, and the laser's x, y and heading on the base.
ROBOTS = {
    "stata": ("stata_basement.yaml", "/scan", "/vesc/odom", (0.275, 0, 0)),
    "guardian": ("lab_slam.yaml", "/scan", "/guardian_node/odom", (0.49, 0, 0)),
    "pioneer": ("my_map2.yaml", "/scan", "/pose", (0.1, 0, 0)),
    "neato": ("ac109_2.yaml", "/stable_scan", "/odom", (-0.1, 0, np.pi)),
    "burger": ("map.yaml", "/scan", "/odom", (-0.03, 0, 0)),
    "mouse": ("map.yaml", "/scan", "/odom", (0, 0, 0)),
}


@dataclass(frozen=True, eq=False)
class Run:
    drive: Drive
    map: Path
    T_base_laser: Array


def runs(data: Path) -> Iterator[Run]:
    for place, (the_map, scans, odometry, mounting) in ROBOTS.items():
        folder, extrinsics = data / "robots" / place, planar_pose(*mounting)
        for path in sorted(file for file in folder.iterdir() if file.suffix in (".bag", ".db3")):
            yield Run(_drive(path, scans, odometry, extrinsics), folder / the_map, extrinsics)


def _drive(path: Path, scan_topic: str, odometry_topic: str, T_base_laser: Array) -> Drive:
    with Bag(path) as bag:
        scans = [message.content for message in bag.messages([scan_topic])]
        wheels = [Odometry.of(message.content) for message in bag.messages([odometry_topic])]
    stamps, poses = read_trajectory(path.with_suffix(".tum"))
    assert stamps is not None
    every = max(round(PERIOD / np.median(np.diff(list(map(stamp_of, scans))))), 1)
    times = [stamp_of(scan) for scan in scans[::every]]
    odometry, truth = _at(wheels, times), _at(list(map(Odometry, stamps.tolist(), poses)), times)
    rows = sorted(odometry.keys() & truth.keys())
    return Drive(
        f"{path.parent.name}/{path.stem}",
        [cloud_of(scans[every * row]).points for row in rows],
        np.array(times)[rows],
        np.array([truth[row] for row in rows]),
        np.array([flattened(odometry[row]) @ T_base_laser for row in rows]),
    )


def _at(poses: list[Odometry], times: list[float]) -> dict[int, Array]:
    """By row, for the times that the poses span."""
    pairer: OdometryPairer[int] = OdometryPairer(1, history=len(poses))
    for pose in sorted(poses, key=lambda pose: pose.stamp):
        pairer.add_odometry(pose)
    return {row: one.pose for both in enumerate(times) for row, one in pairer.add_cloud(*both)}
