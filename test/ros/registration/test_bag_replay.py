import sys

import pytest
from support import needs, ros

from pmc_registration.streams.messages import stamp_of

Result = needs.module("pmc_registration_interfaces.msg").RegistrationResult
needs.module("rosbags")


@pytest.mark.parametrize(
    ("bag", "topic"),
    [("luminar_ros1.bag", "/luminar_pointcloud"), ("ouster_ros1_profile.mcap", "/os1_cloud_node/points")],
)
def test_a_looping_real_bag_keeps_giving_results_on_its_own_clock(probe, data, bag, topic):
    results = probe.listen(Result, "pmc_registration/result")
    probe.start(time_budget=0, use_sim_time="true", remap={"source": topic, "target": topic})
    assert stamp_of(probe.diagnostics[0]) == 0
    options = ["--clock", "--loop", "--delay", "0.7", *probe.ros_arguments]
    probe.run([sys.executable, ros.ROOT / "test/support/play_bag.py", data / "files" / bag, *options])

    def came_round():
        stamps = [stamp_of(one) for one in probe.transforms]
        return len(set(stamps)) < len(stamps)

    probe.wait(came_round, "a transform from a later round of the bag")
    status = probe.status("registration")
    assert int(ros.values(status)["time_jumps"]) > 0
    assert 0 < stamp_of(probe.diagnostics[-1]) < probe.node.get_clock().now().nanoseconds / 1e9 - 86400
    spans = [(one.target_header.stamp, one.source_header.stamp) for one in results]
    assert spans and all((a.sec, a.nanosec) < (b.sec, b.nanosec) for a, b in spans)
