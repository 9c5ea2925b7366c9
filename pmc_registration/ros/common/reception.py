"""Real-time priority for the threads in which Fast DDS reads shared memory.

A publisher's segment holds 512 kB, so a cloud of megabytes overwrites its own start unless it is read at
once. The threads only copy, so they take little time from anything else.
"""

import os
import re
from pathlib import Path

from rclpy.node import Node

from ...config.node import ReceptionSettings

READER = re.compile(r"dds\.shm\.\d+")  # as Fast DDS names them, from Jazzy on


def hasten_reception(node: Node, settings: ReceptionSettings) -> None:
    """Leaves alone the threads that the user has scheduled, and all of them where the system says no."""
    if settings.realtime_reception and sum(map(_hasten, Path("/proc/self/task").iterdir())):
        node.get_logger().info("shared memory is read at real-time priority (realtime_reception)")


def _hasten(task: Path) -> bool:
    thread, lowest = int(task.name), os.sched_param(os.sched_get_priority_min(os.SCHED_FIFO))
    try:
        name = (task / "comm").read_text(errors="replace").strip()
        if not READER.fullmatch(name) or os.sched_getscheduler(thread) != os.SCHED_OTHER:
            return False
        os.sched_setscheduler(thread, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, lowest)
    except OSError:  # it is not permitted, or the thread has ended
        return False
    return True
