"""Lets the threads in which Fast DDS reads shared memory run as soon as they wake.

A publisher's segment holds 512 kB, so a cloud of megabytes overwrites its own start unless it is read at
once. The threads only copy, so they take little time from anything else.
"""

import ctypes
import os
import re
import struct
import sysconfig
from contextlib import suppress
from pathlib import Path

from rclpy.node import Node

from ...config.node import ReceptionSettings

READER = re.compile(r"dds\.shm\.\d+")  # as Fast DDS names them, from Jazzy on
SHORTEST_SLICE = 100_000  # ns
SCHED_SETATTR = {"x86_64-linux-gnu": 314, "aarch64-linux-gnu": 274}  # glibc before 2.41 has no wrapper


def hasten_reception(node: Node, settings: ReceptionSettings) -> None:
    """Leaves alone the threads that the user has scheduled."""
    if settings.realtime_reception and sum(map(_hasten, Path("/proc/self/task").iterdir())):
        node.get_logger().info("shared memory is read at real-time priority (realtime_reception)")


def _hasten(task: Path) -> bool:
    """Whether it has got real-time priority."""
    thread, lowest = int(task.name), os.sched_param(os.sched_get_priority_min(os.SCHED_FIFO))
    with suppress(OSError):  # it is not permitted, or the thread has ended
        name = (task / "comm").read_text(errors="replace").strip()
        if READER.fullmatch(name) and os.sched_getscheduler(thread) == os.SCHED_OTHER:
            _shorten_slice(thread)
            os.sched_setscheduler(thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, lowest)
            return True
    return False


def _shorten_slice(thread: int) -> None:
    """Needs no privilege. From Linux 6.12 on, the thread then preempts those with longer slices."""
    if call := SCHED_SETATTR.get(sysconfig.get_config_var("MULTIARCH")):
        layout = struct.Struct("IIQiIQQQ")  # size, policy, flags, nice, priority, runtime, deadline, period
        nice = os.getpriority(os.PRIO_PROCESS, thread)
        attributes = layout.pack(layout.size, os.SCHED_OTHER, 0, nice, 0, SHORTEST_SLICE, 0, 0)
        ctypes.CDLL(None).syscall(ctypes.c_long(call), ctypes.c_long(thread), attributes, ctypes.c_long(0))
