"""Two clouds through the real node, in its own process and over DDS, for the demo."""

import subprocess
import sys
import time
from collections.abc import Callable
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..config.registration import RegistrationSettings
from ..geometry.poses import Array
from ..streams.messages import pose_of
from .loopback import isolate
from .middleware import router_hint

NODE_COMMAND = [sys.executable, "-m", "pmc_registration.ros.registration_node"]
NEEDED = ("rclpy", "tf2_msgs", "sensor_msgs", "visualization_msgs", "diagnostic_msgs", "std_srvs")
# Seconds for the node to start and be discovered, and for clouds to travel, on a slow and busy machine.
PATIENCE = 60.0


def available() -> bool:
    """Whether the node can run here. Imports nothing of ROS."""
    return all(find_spec(name) is not None for name in NEEDED)


def register_through_node(source: np.ndarray, target: np.ndarray, **settings: Any) -> Array | None:
    """The T_target_source that arrived on /tf, or None for a refusal. RuntimeError if no answer comes."""
    checked = RegistrationSettings.from_keywords(settings)
    isolate()
    node = subprocess.Popen([*NODE_COMMAND, *_arguments(checked)], stdout=subprocess.DEVNULL)
    try:
        return _exchange(node, {"source": source, "target": target}, checked.time_budget)
    finally:
        node.terminate()
        try:
            node.wait(10)
        except subprocess.TimeoutExpired:
            node.kill()
            node.wait()


def _arguments(settings: RegistrationSettings) -> list[str]:
    values = settings.keywords()
    if settings.time_budget == 0:  # the node reads 0 as no limit
        values["time_budget"] = 1e-9
    words = {name: f"{one:.17e}" if isinstance(one, float) else one or 0 for name, one in values.items()}
    return ["--ros-args", *(word for name, value in words.items() for word in ("-p", f"{name}:={value}"))]


def _exchange(process: subprocess.Popen, clouds: dict[str, np.ndarray], budget: float | None) -> Array | None:
    import rclpy
    from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
    from rclpy.executors import SingleThreadedExecutor
    from sensor_msgs.msg import PointCloud2
    from std_msgs.msg import Header
    from tf2_msgs.msg import TFMessage

    from .common.conversions import cloud_message

    context = rclpy.Context()
    context.init(args=[])
    node = rclpy.create_node("pmc_demo", context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    transforms: list[Any] = []
    statuses: list[Any] = []

    def wait(done: Callable[[], object], limit: float, what: str) -> None:
        deadline = time.monotonic() + limit
        while not done():
            if process.poll() is not None:
                raise RuntimeError(f"the node ended with status {process.returncode} before {what}")
            if time.monotonic() > deadline:
                hint = router_hint(rclpy.get_rmw_implementation_identifier())
                raise RuntimeError(f"{limit:.0f} s passed before {what}{hint}")
            executor.spin_once(timeout_sec=0.05)

    def refused() -> bool:
        errors = [status.message for status in statuses if status.level == DiagnosticStatus.ERROR]
        if errors:
            raise RuntimeError(f"the node reports: {errors[0]}")
        return any(status.message.startswith("refused:") for status in statuses)

    try:
        node.create_subscription(TFMessage, "/tf", lambda message: transforms.extend(message.transforms), 10)
        node.create_subscription(DiagnosticArray, "/diagnostics", lambda one: statuses.extend(one.status), 10)
        inputs = {name: node.create_publisher(PointCloud2, name, 1) for name in clouds}
        # A message from the node shows that it has found our subscriptions as well.
        counts = [one.get_subscription_count for one in inputs.values()]
        wait(lambda: statuses and all(count() for count in counts), PATIENCE, "it was ready")
        stamp = node.get_clock().now().to_msg()
        for name, points in clouds.items():
            inputs[name].publish(cloud_message(points, Header(stamp=stamp, frame_id=name)))
        limit = float("inf") if budget is None else PATIENCE + budget
        wait(lambda: transforms or refused(), limit, "it answered")
        return pose_of(transforms[0]) if transforms else None
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
