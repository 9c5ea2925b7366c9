import itertools

import numpy as np
from support import needs, ros
from support import ros_scene as scene

Trigger = needs.module("std_srvs.srv").Trigger


def test_scans_meet_a_latched_map_with_an_old_stamp_by_default(probe):
    probe.publisher("target", ros.LATCHED).publish(ros.cloud(scene.street()[1], 5, "map"))
    probe.start(time_budget=0)
    for stamp in (1000, 1001):
        scene.send_source(probe, stamp)
        scene.assert_near(scene.transform_at(probe, stamp))
    assert ros.values(probe.status("registration"))["pairing"] == "latest"
    assert probe.status("target").level == probe.diagnostics[0].status[0].OK


def test_one_topic_registers_each_scan_to_the_last(probe):
    probe.start(time_budget=0, remap={"source": "scans", "target": "scans"})
    source, target, truth = scene.street()
    for stamp, points, motion in ((1, target, None), (2, source, truth), (3, target, np.linalg.inv(truth))):
        probe.send("scans", ros.cloud(points, stamp))
        if motion is not None:
            scene.assert_near(scene.transform_at(probe, stamp), motion)
    assert [(one.header.frame_id, one.child_frame_id) for one in probe.transforms] == [
        ("lidar", "lidar_registered")
    ] * 2


def test_a_trigger_registers_the_last_clouds_and_answers_with_the_verdict(probe):
    probe.start(time_budget=0, pairing="trigger")
    early = probe.call(Trigger, "pmc_registration/trigger")
    assert not early.success and early.message.startswith("no_clouds")
    scene.send_pair(probe, 1)
    scene.send_source(probe, 7)
    probe.status("source", lambda status: ros.values(status)["received"] == "2")
    probe.status("target", lambda status: ros.values(status)["received"] == "1")
    assert not probe.transforms
    assert probe.call(Trigger, "pmc_registration/trigger").success
    scene.assert_near(scene.transform_at(probe, 7))


def test_two_sensors_pair_within_the_tolerance(running):
    scene.send_target(running, 10.02)
    scene.send_source(running, 10.0)
    scene.assert_near(scene.transform_at(running, 10.0))


def test_diagnostics_say_when_stamps_never_agree(running):
    running.set(pairing="stamp")
    stamps = itertools.count(20)

    def send_apart():
        scene.send_source(running, stamp := next(stamps), scene.SPECKS)
        scene.send_target(running, stamp + 0.5, scene.SPECKS)

    running.status("registration", lambda status: "stamp_tolerance" in status.message, meanwhile=send_apart)
    running.set(pairing="auto")


def test_a_jump_back_drops_the_work_in_flight_and_results_go_on(probe):
    probe.start_held(time_budget=0, pairing="latest")
    scene.send_target(probe, 0)
    probe.status("target", lambda status: ros.values(status)["received"] == "1")
    scene.send_source(probe, 500, frame="held")
    probe.wait_until_held()
    scene.send_source(probe, 1)
    probe.status("registration", lambda status: ros.values(status)["time_jumps"] == "1")
    probe.release()
    scene.assert_near(scene.transform_at(probe, 1))
    counts = ros.values(probe.status("registration", lambda status: ros.values(status)["accepted"] != "0"))
    assert (counts["accepted"], counts["dropped_by_time_jumps"], counts["skipped"]) == ("1", "1", "0")
    assert counts["time_jumps"] == "1" and not scene.at(probe.transforms, 500)


def test_a_latching_sensor_that_dies_is_not_taken_for_a_map(probe):
    probe.publisher("target", ros.LATCHED)
    probe.start(time_budget=0)
    for stamp in (1, 2, 3):
        scene.answer(probe, stamp)
    stamps = itertools.count(4)
    probe.status(
        "registration",
        lambda status: int(ros.values(status)["unpaired"]) > 0,
        meanwhile=lambda: scene.send_source(probe, next(stamps), scene.SPECKS),
    )
    counts = ros.values(probe.status("registration"))
    assert (counts["pairing"], counts["accepted"], counts["refused"]) == ("stamp", "3", "0")


def test_a_live_target_on_another_clock_makes_no_pair_and_the_offset_is_named(probe):
    probe.start(time_budget=0)
    ticks = itertools.count()

    def send_both():
        scene.send_source(probe, 1000 + (seconds := next(ticks) / 10), scene.SPECKS)
        scene.send_target(probe, 40 + seconds, scene.SPECKS)

    status = probe.status("registration", lambda status: "clock" in status.message, meanwhile=send_both)
    assert "960" in status.message and ros.values(status)["refused"] == "0"
