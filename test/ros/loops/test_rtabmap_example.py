"""examples/rtabmap_add_link.py against RTAB-Map's own message definitions."""

import sys

import numpy as np
import pytest
from support import needs, ros, ros_drive
from support.loops import pose

from pmc_registration.geometry.poses import invert
from pmc_registration.ros.common.conversions import pose_with_covariance, stamp_message
from pmc_registration.streams.messages import pose_of

ros.from_installation("rtabmap_msgs")
Info, AddLink = needs.module("rtabmap_msgs.msg").Info, needs.module("rtabmap_msgs.srv").AddLink
Loop = needs.module("pmc_registration_interfaces.msg").Loop


def test_a_loop_becomes_a_link_between_the_nearest_nodes_that_rtabmap_kept(probe):
    links = []
    probe.node.create_service(
        AddLink, "add_link", lambda request, answer: links.append(request.link) or answer
    )
    probe.watched.append(
        probe.run([sys.executable, ros.ROOT / "examples/rtabmap_add_link.py", *probe.ros_arguments])
    )
    truth = {10: pose(0), 11: pose(1, yaw=0.1), 50: pose(3, 2, yaw=np.pi / 2), 51: pose(3, 3, yaw=np.pi / 2)}
    loop = Loop(same_session=True, source_header=ros.Header(stamp=stamp_message(50)))
    loop.target_header.stamp = stamp_message(11)
    loop.pose = pose_with_covariance(
        invert(truth[11]) @ truth[50], np.diag([0.04, 0.01, 0.01, 1e-8, 1e-8, 1e-8])
    )
    for stamp, node, kept in [(10, 1, [1]), (11, 2, [1]), (51, 3, [1, 3])]:
        probe.send("info", Info(header=ros.Header(stamp=stamp_message(stamp)), ref_id=node, wm_state=kept))

    def send():
        for stamp, true in truth.items():
            probe.send(
                "odom", ros_drive.odometry((pose(8, -5, yaw=0.3) if stamp > 20 else pose()) @ true, stamp)
            )
        probe.send("pmc_loop_closure/loops", loop)

    link = probe.wait(lambda: links, meanwhile=send, period=0.5)[0]
    assert (link.from_id, link.to_id, link.type) == (1, 3, 4)
    assert pose_of(link) == pytest.approx(invert(truth[10]) @ truth[51])
    # The target's weak x axis is about the later node's y.
    assert np.diag(np.reshape(link.information, (6, 6))) == pytest.approx(
        [100, 25, 100, 1e8, 1e8, 1e8], rel=0.05
    )
