"""The registration node under load: full HDL-64 clouds at 10 Hz on both inputs. Needs rclpy and PMC_DATA.

python -m benchmarks.ros.load [--duration 600] [--budget 0.5]

First, single pairs measure what the node adds to a bare `register`. Then a sensor process publishes for the
whole duration, and is killed and restarted half way. Exit status 1 if a target is missed.
"""

import argparse
import array
import atexit
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

import pmc_registration as pmc
from pmc_registration.ros.common.conversions import cloud_message, stamp_message
from pmc_registration.ros.demo import NODE_COMMAND
from pmc_registration.ros.loopback import isolate
from pmc_registration.streams.messages import stamp_of
from scenarios.pairs import data_folder
from scenarios.privileges import UNPRIVILEGED
from scenarios.suites import full_resolution_pairs

from ..memory import resident_megabytes
from ..registration.speed import RELEASE_HELP, compiled_checkout

PROFILE = Path(__file__).parents[2] / "config/fastdds_large_clouds_loopback.xml"
PERIOD = 0.1  # s between scans
MOST_ADDED = 0.010  # s that the node may add to a bare register
FLAT = 1.1  # the last quarter's memory over the second quarter's, above which it is growing
BUSY = f"import os\nwhile os.getppid() == {os.getpid()}: sum(range(10_000))"


def scan_pairs() -> list[list[np.ndarray]]:
    return [[np.load(path)["points"] for path in pair.paths] for pair in full_resolution_pairs(data_folder())]


class Sensor:
    """Publishes pairs with 16 bytes a point, as KITTI players do, stamped with the moment of sending."""

    def __init__(self, node: Node, pairs: list[list[np.ndarray]]) -> None:
        self.publishers = [node.create_publisher(PointCloud2, name, 2) for name in ("source", "target")]
        self._pairs = [
            [self._message(points, frame) for points, frame in zip(pair, ("front", "rear"), strict=True)]
            for pair in pairs
        ]

    def send(self, index: int) -> None:
        stamp = stamp_message(time.time())
        for publisher, message in zip(self.publishers, self._pairs[index % len(self._pairs)], strict=True):
            message.header.stamp = stamp
            publisher.publish(message)

    @staticmethod
    def _message(points: np.ndarray, frame: str) -> PointCloud2:
        message = cloud_message(points, Header(frame_id=frame))
        message.data = array.array("B", np.pad(points.astype("<f4"), ((0, 0), (0, 1))).tobytes())
        message.point_step, message.row_step = 16, len(message.data)
        return message


class Observer(Node):
    def __init__(self) -> None:
        super().__init__("observer")
        self.arrivals: list[tuple[float, float]] = []
        """When each transform came, and how long after its clouds were sent."""
        self.values: dict[str, str] = {}
        self.create_subscription(TFMessage, "/tf", self._transform, 100)
        self.create_subscription(DiagnosticArray, "/diagnostics", self._diagnostics, 10)
        self._get = self.create_client(GetParameters, "pmc_registration/get_parameters")

    def _transform(self, message: TFMessage) -> None:
        self.arrivals.append((time.time(), time.time() - stamp_of(message.transforms[0])))

    def _diagnostics(self, message: DiagnosticArray) -> None:
        self.values = {pair.key: pair.value for pair in message.status[-1].values}

    @property
    def solved(self) -> int:
        return int(self.values["accepted"]) + int(self.values["refused"])

    def until(self, done: Callable[[], object], limit: float = 60.0) -> None:
        deadline = time.monotonic() + limit
        while not done():
            if time.monotonic() > deadline:
                raise TimeoutError("the node does not answer")
            rclpy.spin_once(self, timeout_sec=0.05)

    def parameter_round_trip(self) -> float:
        start = time.monotonic()
        self.until(self._get.call_async(GetParameters.Request(names=["time_budget"])).done)
        return time.monotonic() - start


def single_pairs(observer: Observer, budget: float, count: int) -> dict[str, float]:
    pairs = scan_pairs()
    sensor = Sensor(observer, pairs)
    observer.until(lambda: observer.values and all(one.get_subscription_count() for one in sensor.publishers))
    bare, in_node = [], []
    for index in range(count + 1):
        start = time.perf_counter()
        pmc.register(*pairs[index % len(pairs)], time_budget=budget)
        bare.append(time.perf_counter() - start)
        sensor.send(index)
        observer.until(lambda sent=index + 1: observer.solved == sent)
        in_node.append(float(observer.values["latency_ms"]) / 1e3)
    for publisher in sensor.publishers:
        observer.destroy_publisher(publisher)
    return {  # the first pair warms both up
        "points_a_cloud": float(np.mean([len(points) for pair in pairs for points in pair])),
        "bare_register_median_s": float(np.median(bare[1:])),
        "added_by_node_median_s": float(np.median(np.subtract(in_node, bare)[1:])),
    }


def under_load(observer: Observer, node: subprocess.Popen, duration: float) -> dict[str, float]:
    observer.arrivals.clear()
    memory, round_trips, by_half, sent = [], [], [], 0
    for _ in range(2):
        sensor = subprocess.Popen(
            [sys.executable, "-m", __spec__.name, "--sensor", "--duration", str(duration + 60)]
        )
        try:
            started = time.time()
            observer.until(lambda since=started: any(at - age > since for at, age in observer.arrivals[-1:]))
            end = time.monotonic() + duration / 2
            while (now := time.monotonic()) < end:
                round_trips.append(observer.parameter_round_trip())
                memory.append(resident_megabytes(node.pid))
                print(
                    f"\r{len(memory)} s, {len(observer.arrivals)} transforms, {memory[-1]:.0f} MB ",
                    end="",
                    file=sys.stderr,
                )
                observer.until(lambda due=now + 1: time.monotonic() > due)
            stamps = [at - age for at, age in observer.arrivals if at - age > started]  # of this publisher
            by_half.append(len(stamps))
            sent += round((max(stamps) - min(stamps)) / PERIOD) + 1
        finally:
            sensor.kill()
            sensor.wait()
    print(file=sys.stderr)
    latency = np.array([age for _, age in observer.arrivals])
    latencies, memories = np.array_split(latency, 4), np.array_split(memory, 4)
    return {
        "share_of_pairs_on_tf": sum(by_half) / sent,
        "transforms_before_restart": by_half[0],
        "transforms_after_restart": by_half[1],
        **{name: int(observer.values[name]) for name in ("refused", "skipped", "unpaired")},
        "send_to_tf_median_s": float(np.median(latency)),
        "send_to_tf_p99_s": float(np.percentile(latency, 99)),
        "send_to_tf_first_quarter_median_s": float(np.median(latencies[0])),
        "send_to_tf_last_quarter_median_s": float(np.median(latencies[-1])),
        "memory_second_quarter_mb": float(np.median(memories[1])),
        "memory_last_quarter_mb": float(np.median(memories[-1])),
        "memory_peak_mb": max(memory),
        "parameter_round_trip_max_s": max(round_trips),
    }


def targets(figures: dict[str, Any]) -> dict[str, bool]:
    growth = figures["send_to_tf_last_quarter_median_s"] - figures["send_to_tf_first_quarter_median_s"]
    return {
        "memory is flat": figures["memory_last_quarter_mb"] <= FLAT * figures["memory_second_quarter_mb"],
        "99% of the pairs reach /tf": figures["share_of_pairs_on_tf"] >= 0.99,
        "no backlog builds": growth < PERIOD,
        "p99 is within the budget plus one solve": figures["send_to_tf_p99_s"]
        <= figures["budget_s"] + figures["bare_register_median_s"],
        "parameters answer within a second": figures["parameter_round_trip_max_s"] < 1,
        "the node adds under 10 ms": figures["added_by_node_median_s"] < MOST_ADDED,
        "results go on after a restart": figures["transforms_after_restart"]
        > figures["transforms_before_restart"] / 2,
    }


def publish(duration: float) -> None:
    sensor, start = Sensor(rclpy.create_node("sensor"), scan_pairs()), time.monotonic()
    for index in range(int(duration / PERIOD)):
        time.sleep(max(start + index * PERIOD - time.monotonic(), 0))
        sensor.send(index)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--duration", type=float, default=600, help="seconds under load")
    parser.add_argument("--budget", type=float, default=0.5, help="the node's time_budget in seconds")
    parser.add_argument("--singles", type=int, default=36, help="single pairs, about a second each")
    parser.add_argument("--release", type=compiled_checkout, help=f"run the node of {RELEASE_HELP}")
    parser.add_argument(
        "--large-clouds", action="store_true", help="publish with the Fast DDS profile for them"
    )
    parser.add_argument(
        "--no-realtime", action="store_true", help="run the node without the right to that priority"
    )
    parser.add_argument("--busy", action="store_true", help="keep one core busy with another process")
    parser.add_argument("--sensor", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if "PMC_DATA" not in os.environ:
        parser.error("set PMC_DATA to the folder of real scans")
    if not options.sensor:
        isolate()
    if options.large_clouds:
        os.environ["FASTRTPS_DEFAULT_PROFILES_FILE"] = os.environ["FASTDDS_DEFAULT_PROFILES_FILE"] = str(
            PROFILE
        )
    rclpy.init(args=[])
    atexit.register(rclpy.try_shutdown)
    if options.sensor:
        publish(options.duration)
        return 0
    command = [*UNPRIVILEGED * options.no_realtime, *NODE_COMMAND]
    node = subprocess.Popen(
        [*command, "--ros-args", "-p", f"time_budget:={options.budget}"], cwd=options.release
    )
    others = [subprocess.Popen([sys.executable, "-c", BUSY])] if options.busy else []
    try:
        observer = Observer()
        figures = {"duration_s": options.duration, "budget_s": options.budget}
        figures |= single_pairs(observer, options.budget, options.singles)
        figures |= under_load(observer, node, options.duration)
    finally:
        for process in node, *others:
            process.terminate()
            process.wait()
    met = targets(figures)
    Path("out").mkdir(exist_ok=True)
    Path("out/node_load.json").write_text(json.dumps({**figures, "targets": met}, indent=1))
    print(*(f"{name:36} {value:.5g}" for name, value in figures.items()), sep="\n")
    print(*(f"{'met   ' if ok else 'MISSED'} {name}" for name, ok in met.items()), sep="\n")
    return int(not all(met.values()))


if __name__ == "__main__":
    sys.exit(main())
