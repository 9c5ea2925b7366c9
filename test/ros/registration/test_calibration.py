import numpy as np
from support import needs, ros
from support import ros_scene as scene


def test_calibrate_publishes_one_steady_transform_and_the_lines_to_paste(probe):
    probe.start(time_budget=0, calibrate="true", pairing="stamp")
    first = scene.answer(probe, 1, frames=("rear", "front"))
    noisy = scene.street()[0] + np.random.default_rng(0).normal(0, 0.01, scene.street()[0].shape)
    assert scene.answer(probe, 2, source=noisy, frames=("rear", "front")).transform == first.transform
    scene.assert_near(first)
    texts = probe.listen(needs.module("std_msgs.msg").String, "pmc_registration/calibration", ros.LATCHED)
    assert "<origin xyz=" in probe.wait(lambda: texts)[0].data and "--frame-id front" in texts[0].data
