"""The loop node on 64 beams at 10 Hz and 1 m/s, while its grid is shown and its keyframes are saved.

python -m benchmarks.ros.mapping [--places car_park warehouse hotel]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from itertools import pairwise

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid, Odometry
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header

from pmc_registration.geometry.poses import interpolate
from pmc_registration.ros.common.conversions import cloud_message, pose_message, stamp_message
from pmc_registration.ros.loopback import isolate
from scenarios.drives import wheels
from scenarios.places import PLACES

from ..markdown import Table

RATE, METRES = 10, 25


def drive(name: str, folder: str) -> list[object]:
    place = PLACES[name](rng := np.random.default_rng(0))
    marks = np.vstack([place.drive()[:METRES], place.drive()[METRES::-1]])
    truth, odometry = (
        [interpolate(*ends, k / RATE) for ends in pairwise(poses) for k in range(RATE)]
        for poses in (marks, wheels(marks, 1))
    )
    clouds = [cloud_message(place.scan(pose, "64 beams", rng), Header(frame_id="lidar")) for pose in truth]
    robot, values, grids = rclpy.create_node("robot"), dict[str, str](), list[object]()
    outputs = robot.create_publisher(Odometry, "odom", 100), robot.create_publisher(PointCloud2, "cloud", 10)
    robot.create_subscription(OccupancyGrid, "pmc_loop_closure/grid", grids.append, 1, raw=True)
    robot.create_subscription(
        DiagnosticArray,
        "/diagnostics",
        lambda array: values.update((pair.key, pair.value) for pair in array.status[-1].values),
        10,
    )

    def wait(until: float) -> None:
        while (left := until - time.monotonic()) > 0:
            rclpy.spin_once(robot, timeout_sec=left)

    words = (
        "-m",
        "pmc_registration.ros.loop_node",
        "--ros-args",
        "-p",
        f"output_folder:={folder}",
        "--log-level",
        "warn",
    )
    node = subprocess.Popen([sys.executable, *words])
    try:
        wait(start := time.monotonic() + 6)
        for row, (cloud, pose) in enumerate(zip(clouds, odometry, strict=True)):
            cloud.header.stamp = stamp_message(1000 + row / RATE)
            message = Odometry(
                header=Header(stamp=cloud.header.stamp, frame_id="odom"), child_frame_id="lidar"
            )
            message.pose.pose = pose_message(pose)
            for output, one in zip(outputs, (message, cloud), strict=True):
                output.publish(one)
            wait(start + (row + 1) / RATE)
        wait(time.monotonic() + 4)
    finally:
        node.kill()
        node.wait()
        robot.destroy_node()
    return [len(clouds), *(values[key] for key in ("scans", "skipped", "keyframes", "loops")), len(grids)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument(
        "--places", nargs="+", default=["car_park", "warehouse", "hotel"], choices=list(PLACES)
    )
    names = parser.parse_args().places
    isolate()
    rclpy.init()
    table = Table("The loop node", ["place", "scans sent", "taken", "skipped", "keyframes", "loops", "grids"])
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            table.row(name, *drive(name, folder))


if __name__ == "__main__":
    main()
