"""Plays a drive to loop_closure_node, as a robot whose LiDAR faces backwards."""

from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from pmc_registration.geometry.poses import invert
from pmc_registration.ros.common.conversions import pose_message, stamp_message
from pmc_registration.streams.messages import pose_of, stamp_of
from support import ros
from support.loops import BACKWARDS

# Scans sent before the node must have caught up, so that nothing is skipped however slow the machine is.
BURST = 60


def odometry(pose, stamp):
    message = Odometry(header=Header(stamp=stamp_message(stamp), frame_id="odom"), child_frame_id="base_link")
    message.pose.pose = pose_message(pose)
    return message


def send(probe, drive, rows, topics=("cloud", "odom")):
    for row in rows:
        probe.send(topics[1], odometry(drive.odometry[row] @ invert(BACKWARDS), drive.stamps[row]))
        probe.send(topics[0], ros.cloud(drive.scans[row], drive.stamps[row]))
        probe.idle(0.02)


def count(probe, name, least):
    """The loop status's values, once `name` has reached `least`."""
    return ros.values(probe.status("loops", lambda status: int(ros.values(status)[name]) >= least))


def play(probe, drive, **options):
    for start in range(0, len(drive.scans), BURST):
        end = min(start + BURST, len(drive.scans))
        send(probe, drive, range(start, end), **options)
        values = count(probe, "scans", end)
    return values


def ends(drive, message):
    """The scans of a Loop message, and its transform between the sensor's poses."""
    source, target = (
        abs(drive.stamps - header.stamp.sec - header.stamp.nanosec / 1e9).argmin()
        for header in (message.source_header, message.target_header)
    )
    assert message.source_header.stamp == stamp_message(drive.stamps[source])
    return source, target, invert(BACKWARDS) @ pose_of(message) @ BACKWARDS


def sensor_path(message):
    return [stamp_of(one) for one in message.poses], [pose_of(one) @ BACKWARDS for one in message.poses]
