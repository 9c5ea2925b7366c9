"""pmc-registration bag --calibrate."""

import json

import numpy as np
from support.bag_files import write_bag
from support.command import assert_bad_input, call, scans
from support.drive_bags import write_drive
from support.rigs import MOUNTS, back_to_back, ring_scans

from pmc_registration.geometry.poses import invert, pose_error


def test_calibrate_ends_with_the_lines_to_paste(tmp_path, capfd):
    clouds = [
        (topic, stamp, scans()[k]) for stamp in (1.0, 2.0) for k, topic in enumerate(("/rear", "/front"))
    ]
    bag = write_bag(tmp_path, "mcap", clouds)
    done = call(capfd, "bag", bag, "--source", "/rear", "--target", "/front", "--calibrate")
    origin, command = done.stdout.splitlines()[-3:-1]
    assert done.returncode == 0 and command.endswith("--frame-id front_link --child-frame-id rear_link")
    assert np.allclose(np.array(origin.split('"')[1].split(), float), scans()[2][:3, 3], atol=0.02)
    assert_bad_input(call(capfd, "bag", bag, "--source", "/rear", "--calibrate"), "two sensors")


def origins(done):
    return [
        np.array(line.split('"')[1].split(), float) for line in done.stdout.splitlines() if "<origin" in line
    ]


def test_a_sensor_that_shares_no_view_with_the_target_is_placed_through_another(tmp_path, capfd):
    clouds = [(f"/{name}", float(k), one) for k in range(7) for name, one in ring_scans(k).items()]
    bag, flags = write_bag(tmp_path, "mcap", clouds), ["--target", "/front", "--calibrate", "--attempts", 1]
    alone = call(capfd, "bag", bag, "--source", "/rear", *flags)
    assert alone.returncode == 1 and "give the odometry" in alone.stderr
    done = call(capfd, "bag", bag, "--source", "/rear", "--source", "/left", *flags)
    truths = [(invert(MOUNTS["front"]) @ MOUNTS[name])[:3, 3] for name in ("rear", "left")]
    assert done.returncode == 0 and np.allclose(origins(done), truths, atol=0.05)
    assert_bad_input(call(capfd, "bag", bag, "--source", "/rear", "--source", "/rear", *flags), "twice")


def test_the_odometry_of_the_bag_is_found_and_a_prior_is_taken(tmp_path, capfd):
    drive, sources, truth = back_to_back()
    write_drive(tmp_path / "bag", len(sources), drive=drive, more={"/rear": sources})
    flags = [
        "bag",
        tmp_path / "bag",
        "--source",
        "/rear",
        "--target",
        "/points",
        "--calibrate",
        "--attempts",
        1,
    ]
    done = call(capfd, *flags, "--json", "--prior", "-1.1 0 0.15 0 0 3.1")
    last = json.loads(done.stdout.splitlines()[-1])
    assert done.returncode == 0 and np.less(pose_error(np.array(last["transform"]), truth), (1, 0.05)).all()
    assert "The prior's are kept" in done.stderr
    assert_bad_input(call(capfd, *flags, "--odom-topic", "/absent"), "/absent")
