"""Real nodes in processes of their own, and a probe that talks to them over DDS on loopback."""

import importlib.util
import itertools
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from pmc_registration.ros.loopback import isolate
from support import needs

isolate()
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
rclpy = needs.module("rclpy")
needs.module("tf2_msgs.msg")

from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from rcl_interfaces.srv import SetParameters  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.parameter import Parameter  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy  # noqa: E402
from sensor_msgs.msg import PointCloud2  # noqa: E402
from std_msgs.msg import Header  # noqa: E402
from tf2_msgs.msg import TFMessage  # noqa: E402

from pmc_registration.ros.common.conversions import (  # noqa: E402
    cloud_message,
    stamp_message,
    transform_message,
)

ROOT = Path(__file__).parents[2]
HANG_GUARD = 90.0
RELIABLE = QoSProfile(depth=100)
BEST_EFFORT = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_numbers = itertools.count()


def from_installation(name):
    """A module that ROS installations have and no wheel does. Without it the test skips, in CI too."""
    if importlib.util.find_spec(name) is None:
        pytest.skip(f"needs {name} from a ROS 2 installation", allow_module_level=True)
    return importlib.import_module(name)


def cloud(points, stamp, frame="lidar"):
    return cloud_message(points, Header(stamp=stamp_message(stamp), frame_id=frame))


class Process:
    """A child in a process group of its own, with its output in a file."""

    def __init__(self, command, log, env=None):
        self._log = log
        environment = {
            **os.environ,
            "ROS_LOG_DIR": str(log.parent),
            "ROS_HOME": str(log.parent),
            **(env or {}),
        }
        with open(log, "wb") as output:
            self.popen = subprocess.Popen(
                list(map(str, command)), stdout=output, stderr=output, env=environment, start_new_session=True
            )

    @property
    def log(self):
        return self._log.read_text(errors="replace")

    def stop(self, how=signal.SIGINT):
        """Signals the group as a terminal would, and returns the exit status."""
        if self.popen.poll() is None:
            os.killpg(self.popen.pid, how)
            try:
                self.popen.wait(30)
            except subprocess.TimeoutExpired:
                os.killpg(self.popen.pid, signal.SIGKILL)
        return self.popen.wait()


class Probe:
    """Use it in `with`. Its namespace is new, and holds /tf and /diagnostics too unless `shared` is set."""

    def __init__(self, folder, shared=False):
        self.namespace = "/" if shared else f"/test{next(_numbers)}"
        self._folder, self._processes, self._publishers = folder, [], {}
        remaps = (
            []
            if shared
            else [f"/{name}:={self.namespace}/{name}" for name in ("tf", "tf_static", "diagnostics", "clock")]
        )
        self.ros_arguments = [
            "--ros-args",
            *(word for one in [f"__ns:={self.namespace}", *remaps] for word in ("-r", one)),
        ]
        self._context = rclpy.Context()
        self._context.init(args=self.ros_arguments)
        self.node = rclpy.create_node("probe", context=self._context, start_parameter_services=False)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.watched = []
        """Processes whose end fails a wait at once."""
        self.transforms = []
        self.node.create_subscription(
            TFMessage, "/tf", lambda tf: self.transforms.extend(tf.transforms), RELIABLE
        )
        self.diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._processes:
            process.stop()
            print(process.log)
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.shutdown()

    def run(self, command, env=None):
        self._processes.append(Process(command, self._folder / f"process{next(_numbers)}.log", env))
        return self._processes[-1]

    def spawn(self, module="registration_node", remap=None, env=None, program=None, **parameters):
        """Starts the node in pmc_registration.ros.`module`, or in `program`, without waiting for it."""
        words = [word for name, to in (remap or {}).items() for word in ("-r", f"{name}:={to}")]
        words += [word for name, value in parameters.items() for word in ("-p", f"{name}:={value}")]
        program = program or ["-m", f"pmc_registration.ros.{module}"]
        return self.run([sys.executable, *program, *self.ros_arguments, *words], env)

    def start(self, *arguments, **options):
        """As `spawn`, then waits for first diagnostics, by when the node has found this probe."""
        return self.ready(self.spawn(*arguments, **options))

    def start_held(self, **options):
        """As `start`, but work on a cloud in the frame `held` does not end before `release`."""
        self._held = self.start(
            program=[ROOT / "test/support/held_node.py", self._folder / "release"], **options
        )

    def wait_until_held(self):
        self.wait(lambda: "holding" in self._held.log, "work on the held cloud")

    def release(self):
        (self._folder / "release").touch()

    def ready(self, process):
        self.watched.append(process)
        self.diagnostics.clear()
        self.wait(lambda: self.diagnostics, "the node's first diagnostics")
        return process

    def wait(self, condition, what="the condition", meanwhile=None, period=0.1):
        """Spins until `condition()` is true, and returns that. `meanwhile` runs every `period` seconds."""
        deadline, due = time.monotonic() + HANG_GUARD, 0.0
        while not (found := condition()):
            assert time.monotonic() < deadline, f"waited in vain for {what}"
            assert all(one.popen.poll() is None for one in self.watched), f"the node ended before {what}"
            if meanwhile and time.monotonic() >= due:
                due = time.monotonic() + period
                meanwhile()
            self._executor.spin_once(timeout_sec=0.02)
        return found

    def idle(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end)

    def listen(self, kind, topic, qos=RELIABLE):
        """A list that fills with the topic's messages."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, topic, qos=RELIABLE, kind=PointCloud2):
        """The topic's publisher, made on first use."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(kind, topic, qos)
        return self._publishers[topic]

    def close_publisher(self, topic):
        self.node.destroy_publisher(self._publishers.pop(topic))

    def send(self, topic, message):
        """Publishes once someone listens."""
        publisher = self.publisher(topic, kind=type(message))
        self.wait(publisher.get_subscription_count, f"a subscriber of {topic}")
        publisher.publish(message)

    def send_transform(self, pose, parent, child, stamp=None):
        """Static without a stamp."""
        message = TFMessage(transforms=[transform_message(pose, stamp_message(stamp or 0), parent, child)])
        if stamp is not None:
            return self.publisher("/tf", kind=TFMessage).publish(message)
        return self.node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(message)

    def ask(self, kind, service, request):
        """The future of a call."""
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, f"the service {service}")
        return client.call_async(request)

    def call(self, kind, service, request=None):
        future = self.ask(kind, service, request or kind.Request())
        self.wait(future.done, f"an answer from {service}")
        return future.result()

    def set(self, node="pmc_registration", **values):
        """The SetParametersResult of each value."""
        parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
        return self.call(
            SetParameters, f"{node}/set_parameters", SetParameters.Request(parameters=parameters)
        ).results

    def status(self, part, holds=lambda status: True, **waiting):
        """The first status called `part` from now on of which `holds` is true; see `values`."""
        self.diagnostics.clear()

        def found():
            statuses = (status for array in self.diagnostics for status in array.status)
            return next((one for one in statuses if one.name.endswith(f": {part}") and holds(one)), None)

        return self.wait(found, f"the {part} status", **waiting)


def values(status):
    return {pair.key: pair.value for pair in status.values}


def interfaces(probe, node):
    """A node's topics and services as {(name, "package/Type")}, named as the manual names them."""
    graph = probe.node
    if (node, probe.namespace) not in graph.get_node_names_and_namespaces():
        return set()
    queries = (
        graph.get_publisher_names_and_types_by_node,
        graph.get_subscriber_names_and_types_by_node,
        graph.get_service_names_and_types_by_node,
    )
    return {
        (re.sub(f"^{node}/", "~/", name.removeprefix(f"{probe.namespace}/")), re.sub("/.*/", "/", kind))
        for query in queries
        for name, (kind,) in query(node, probe.namespace)
        if not kind.startswith(("rcl_interfaces", "type_description_interfaces"))
    }
