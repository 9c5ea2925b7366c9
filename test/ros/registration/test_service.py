import sys

import numpy as np
import pytest
from support import needs, ros
from support import ros_scene as scene

from pmc_registration.geometry.poses import make_pose, rotation_from_vector
from pmc_registration.ros.common.conversions import pose_with_covariance

Register = needs.module("pmc_registration_interfaces.srv").Register
SERVICE = "pmc_registration/register"


def request(source=None, frame="lidar", **fields):
    source = scene.street()[0] if source is None else source
    return Register.Request(
        source=ros.cloud(source, 2, frame), target=ros.cloud(scene.street()[1], 1, "map"), **fields
    )


def test_a_call_returns_the_pose_with_both_headers_and_publishes_nothing(running):
    result = running.call(Register, SERVICE, asked := request()).result
    assert result.accepted
    scene.assert_near(result)
    assert (result.source_header, result.target_header) == (asked.source.header, asked.target.header)
    scene.answer(running, running.stamp())
    assert not scene.at(running.transforms, 2)


def test_the_prior_is_used(running):
    truth, tight = scene.street()[2], np.diag([1.0] * 3 + [0.01] * 3)
    wrong = truth @ make_pose(rotation_from_vector([0, 0, 2]), [40, 0, 0])
    for prior, covariance, accepted in (
        (truth, tight, True),
        (truth, 0 * tight, True),
        (wrong, tight, False),
    ):
        asked = request(has_prior=True, prior=pose_with_covariance(prior, covariance))
        assert running.call(Register, SERVICE, asked).result.accepted == accepted


def test_the_calls_own_budget_is_used(running):
    result = running.call(Register, SERVICE, request(time_budget=1e-6)).result
    assert result.timed_out and result.reason.startswith("out_of_time")


def break_cloud(asked):
    del asked.target.data[10:]


def break_prior(asked):
    asked.has_prior, asked.prior.pose.orientation.w = True, 0.0


def break_covariance(asked):
    asked.has_prior, asked.prior.covariance[0] = True, -1.0


def break_budget(asked):
    asked.time_budget = -1.0


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (break_cloud, "target cloud"),
        (break_prior, "no rotation"),
        (break_covariance, "covariance"),
        (break_budget, "time_budget"),
    ],
)
def test_a_bad_request_is_answered_with_the_cause(running, damage, cause):
    damage(asked := request())
    result = running.call(Register, SERVICE, asked).result
    assert not result.accepted and result.reason.startswith("bad_input: ") and cause in result.reason


def test_topics_and_parameters_are_served_while_calls_wait(probe):
    probe.start_held(time_budget=0)
    noise = np.random.default_rng(0).uniform(-20, 20, (30_000, 3))
    calls = [probe.ask(Register, SERVICE, request(noise, "held", time_budget=1.0)) for _ in range(8)]
    probe.wait_until_held()
    assert probe.set(show_rejected=True)[0].successful
    scene.assert_near(scene.answer(probe, 1))
    assert not any(call.done() for call in calls)
    probe.release()
    probe.wait(lambda: all(call.done() for call in calls))
    assert not any(call.result().result.accepted for call in calls)


def test_the_example_client_prints_the_constraint(running, tmp_path):
    ros.from_installation("sensor_msgs_py")
    paths = [tmp_path / "source.npy", tmp_path / "target.npy"]
    for path, points in zip(paths, scene.street(), strict=False):
        np.save(path, points)
    client = running.run(
        [sys.executable, ros.ROOT / "examples/slam_client.py", *paths, *running.ros_arguments]
    )
    assert client.popen.wait(ros.HANG_GUARD) == 0
    (edge,) = (line.split() for line in client.log.splitlines() if line.startswith("EDGE_SE3:QUAT"))
    assert len(edge) == 31 and np.allclose(np.array(edge[3:6], float), scene.street()[2][:3, 3], atol=0.3)
