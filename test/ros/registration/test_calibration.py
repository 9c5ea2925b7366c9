import re

import numpy as np
import pytest
from support import needs, ros
from support import ros_scene as scene
from support.loops import pose
from support.rigs import back_to_back

from pmc_registration.geometry.poses import invert, transform_points


def test_calibrate_publishes_one_steady_transform_and_the_lines_to_paste(probe):
    probe.start(time_budget=0, calibrate="true", pairing="stamp")
    first = scene.answer(probe, 1, frames=("rear", "front"))
    noisy = scene.street()[0] + np.random.default_rng(0).normal(0, 0.01, scene.street()[0].shape)
    assert scene.answer(probe, 2, source=noisy, frames=("rear", "front")).transform == first.transform
    scene.assert_near(first)
    texts = probe.listen(needs.module("std_msgs.msg").String, "pmc_registration/calibration", ros.LATCHED)
    assert "<origin xyz=" in probe.wait(lambda: texts)[0].data and "--frame-id front" in texts[0].data


def test_further_sources_are_calibrated_too_and_tf_gives_the_odometry_and_the_prior(probe):
    drive, sources, truth = back_to_back()
    probe.start(time_budget=0, calibrate="true", pairing="stamp", further_sources="/side", attempts=1)
    texts = probe.listen(needs.module("std_msgs.msg").String, "pmc_registration/calibration", ros.LATCHED)
    probe.send_transform(truth, "front", "rear")
    for stamp, source, target, odometry in zip(
        drive.stamps + 1, sources, drive.scans, drive.odometry, strict=True
    ):
        probe.send_transform(odometry, "odom", "front", stamp)
        probe.send("/side", ros.cloud(transform_points(pose(-0.3, yaw=0.5), target), stamp, "side"))
        count = len(texts)
        scene.send_pair(probe, stamp, source, target, ("rear", "front"))
        probe.wait(lambda count=count: len(texts) > count)
    rear, side = (
        np.array(one.split(), float) for one in re.findall(r'<origin xyz="([^"]*)"', texts[-1].data)
    )
    assert rear == pytest.approx(truth[:3, 3], abs=0.06) and "--child-frame-id side" in texts[-1].data
    assert side == pytest.approx(invert(pose(-0.3, yaw=0.5))[:3, 3], abs=0.02)
