"""TF: looking frames up, and sending transforms that keep the tree a tree."""

import math
import threading
import time
from functools import partial
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time as Stamp
from rclpy.node import Node
from rclpy.time import Time
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage

from ...geometry.poses import Array
from ...streams.messages import JUMP_BACK, frame_name, pose_of, stamp_of
from ...streams.transform_tree import TransformTree
from .conversions import stamp_message, transform_message
from .qos import latched

try:
    import tf2_ros
except ImportError:  # every ROS installation has it, but no wheel does
    tf2_ros = None

# Seconds that a lookup waits by default: odometry may trail the scan of the same time.
LOOKUP_WAIT = 0.5
# Seconds after its last transform that a moving frame keeps its parent: as long as tf2 remembers it.
PARENT_LIFETIME = 10.0


class FrameError(LookupError):
    """A transform cannot be had or sent. The text names the frames."""


class Frames:
    """Any thread may look up and send. It hears nothing before `listen`: a busy /tf is dear in Python.

    Nav2 moves /tf into a robot's namespace. Once transforms come from there, only that tree counts.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(TFMessage, "/tf", 100)
        self._tree = _new_tree()
        self._is_namespaced = False
        self._listening = False
        self._changed = threading.Condition()
        self._sent: set[tuple[str, str]] = set()
        self._static: dict[str, Any] = {}
        self._latches: dict[str, Any] = {}
        self._parents: dict[str, tuple[str, float]] = {}
        """For each child that others publish: its parent, and until when that holds."""

    def listen(self) -> None:
        if not self._listening:
            self._listening = True
            resolved = self._node.resolve_topic_name
            for root in ["/", ""] if resolved("/tf") != resolved("tf") else ["/"]:
                for topic, qos in (("tf", 100), ("tf_static", latched(100))):
                    receive = partial(self._receive, topic == "tf_static", not root)
                    self._node.create_subscription(TFMessage, root + topic, receive, qos)

    def lookup(self, target: str, source: str, stamp: Stamp, wait: float = LOOKUP_WAIT) -> Array:
        """T_target_source at `stamp`, of which 0 means the latest. On the executor's thread, pass wait=0."""
        if target == source:
            return np.eye(4)
        deadline = time.monotonic() + wait
        with self._changed:
            while True:
                try:
                    return self._tree.at(target, source, Time.from_msg(stamp))
                except LookupError as error:
                    if time.monotonic() >= deadline:
                        raise FrameError(f"no transform between {target} and {source}: {error}") from None
                self._changed.wait(deadline - time.monotonic())

    def extrinsics(self, sensor: Header, base: str) -> Array:
        """T_sensor_base at the sensor's stamp. If TF has forgotten that by now, the latest."""
        try:
            return self.lookup(sensor.frame_id, base, sensor.stamp)
        except FrameError:
            return self.lookup(sensor.frame_id, base, Stamp(), wait=0)

    def newest(self, target: str, source: str) -> tuple[Array, Stamp] | None:
        """T_target_source as late as it is known, with that stamp. None if it is not, or does not move."""
        with self._changed:
            try:
                pose, stamp = self._tree.present(target, source)
            except LookupError:
                return None
        return (pose, stamp) if stamp.sec or stamp.nanosec else None

    def has_parent(self, frame: str) -> bool:
        with self._changed:
            return self._parent_of(frame) is not None

    def send(self, T_parent_child: Array, stamp: Stamp, parent: str, child: str) -> None:
        """Raises FrameError rather than give a frame a second parent, or close a cycle."""
        with self._changed:
            present = self._parent_of(child)
            if present not in (None, parent):
                raise FrameError(f"{child} already has the parent {present}, so {parent} cannot be one")
            if child in self._lineage(parent):
                raise FrameError(f"{child} is {parent} or lies above it, so it cannot be its child")
            self._sent.add((parent, child))
        message = transform_message(T_parent_child, stamp, parent, child)
        self._publisher.publish(TFMessage(transforms=[message]))

    def send_static(self, T_parent_child: Array, stamp: Stamp, parent: str, child: str) -> None:
        with self._changed:
            self._static[child] = transform_message(T_parent_child, stamp, parent, child)
            self._latch_static()

    def _latch_static(self) -> None:
        if self._static:
            topic = "tf_static" if self._is_namespaced else "/tf_static"
            if topic not in self._latches:
                self._latches[topic] = self._node.create_publisher(TFMessage, topic, latched())
            self._latches[topic].publish(TFMessage(transforms=list(self._static.values())))

    def _parent_of(self, frame: str) -> str | None:
        parent, until = self._parents.get(frame, (None, 0.0))
        return parent if time.monotonic() < until else None

    def _lineage(self, frame: str) -> list[str]:
        frames = [frame]
        while (parent := self._parent_of(frames[-1])) is not None and parent not in frames:
            frames.append(parent)
        return frames

    def _receive(self, static: bool, is_namespaced: bool, message: TFMessage) -> None:
        until = math.inf if static else time.monotonic() + PARENT_LIFETIME
        with self._changed:
            if is_namespaced and not self._is_namespaced:
                self._is_namespaced, self._tree, self._parents = True, _new_tree(), {}
                self._publisher = self._node.create_publisher(TFMessage, "tf", 100)
                self._latch_static()
            if is_namespaced != self._is_namespaced:
                return
            for one in message.transforms:
                parent, child = frame_name(one.header.frame_id), frame_name(one.child_frame_id)
                if static or (parent, child) not in self._sent:
                    self._parents[child] = parent, until
            self._tree.add_message(message, static)
            self._changed.notify_all()


def _new_tree() -> "_PlainTree | _Tf2Tree":
    return _PlainTree() if tf2_ros is None else _Tf2Tree()


class _PlainTree(TransformTree):
    def at(self, target: str, source: str, when: Time) -> Array:
        return self.lookup(target, source, when.nanoseconds / 1e9 or None)

    def present(self, target: str, source: str) -> tuple[Array, Stamp]:
        time = self.newest(target, source)
        return self.lookup(target, source, time or None), stamp_message(time)


class _Tf2Tree:
    def __init__(self) -> None:
        self._buffer = tf2_ros.Buffer()
        self._latest: dict[str, float] = {}
        self._static: dict[str, Any] = {}

    def add_message(self, message: TFMessage, static: bool) -> None:
        for one in message.transforms:
            if static:
                self._static[one.child_frame_id] = one
                self._buffer.set_transform_static(one, "tf_static")
                continue
            if stamp_of(one) < self._latest.get(one.child_frame_id, 0.0) - JUMP_BACK:
                self._buffer.clear()  # or it would reject the new timeline as old data
                self._latest.clear()
                for kept in self._static.values():  # Lyrical's tf2 has cleared these too
                    self._buffer.set_transform_static(kept, "tf_static")
            self._static.pop(one.child_frame_id, None)
            self._latest[one.child_frame_id] = stamp_of(one)
            self._buffer.set_transform(one, "tf")

    def at(self, target: str, source: str, when: Time) -> Array:
        return pose_of(self._message(target, source, when))

    def present(self, target: str, source: str) -> tuple[Array, Stamp]:
        message = self._message(target, source, Time())
        return pose_of(message), message.header.stamp

    def _message(self, target: str, source: str, when: Time) -> Any:
        try:
            return self._buffer.lookup_transform_core(target, source, when)
        except tf2_ros.TransformException as error:
            raise LookupError(str(error)) from None
