"""Bags as fleets and recorders leave them, names from strangers, and readers that go away."""

import copy
import csv
import resource
import subprocess

import numpy as np
import pytest
from support import rooms
from support.bag_files import storage_file, write_bag
from support.command import COMMAND, assert_bad_input, call
from support.drive_bags import write_drive
from support.loops import BACKWARDS, roundabout

from pmc_registration import read_cloud
from pmc_registration.geometry.poses import invert
from pmc_registration.io.trajectories import read_trajectory

COUNT = 6


def assert_maps_the_base(capfd, folder, *words):
    done = call(capfd, "loops", *words, "-o", folder / "out")
    assert done.returncode == 0 and "warning" not in done.stderr, done.stderr
    poses, given = read_trajectory(folder / "out/all_poses.tum")[1], roundabout().odometry[:COUNT]
    assert poses[0] == pytest.approx(given[0] @ invert(BACKWARDS), abs=1e-5)
    assert np.abs(poses - given @ invert(BACKWARDS)).max() < 0.5


def moved(message, parent=None):
    other = copy.deepcopy(message)
    other.transforms[0].transform.translation.x += 3.0
    other.transforms[0].header.frame_id = parent or other.transforms[0].header.frame_id
    return other


def with_a_second_robot(messages, own):
    others = [(f"/b{topic}", moved(one)) for topic, one in messages if topic.startswith("/tf")]
    return [(own + topic, one) for topic, one in messages] + others


def with_a_dock(messages):
    docked = moved([one for topic, one in messages if topic == "/tf"][-1], "dock")
    docked.transforms[0].header.stamp.sec += 1
    return [*messages, ("/tf", docked)]


@pytest.mark.parametrize(
    "change",
    [list, lambda one: with_a_second_robot(one, "/a"), lambda one: with_a_second_robot(one, ""), with_a_dock],
    ids=["alone", "two namespaces", "one namespace", "a new parent"],
)
def test_the_path_from_tf_is_that_of_the_scans_own_base(tmp_path, capfd, change):
    write_drive(tmp_path / "bag", COUNT, odometry="/tf", change=change)
    assert_maps_the_base(capfd, tmp_path, tmp_path / "bag", "--odom-frame", "odom")


def test_the_parts_of_a_split_bag_are_one_run_and_two_bags_are_not(tmp_path, capfd):
    parts = [tmp_path / f"run_{number}.db3" for number in (9, 10)]
    for part, rows in zip(parts, (slice(COUNT), slice(COUNT, None)), strict=True):
        write_drive(tmp_path / part.stem, COUNT, change=lambda messages, rows=rows: messages[rows])
        part.write_bytes(storage_file(tmp_path / part.stem).read_bytes())
    assert_maps_the_base(capfd, tmp_path, *sorted(parts))
    assert_bad_input(call(capfd, "loops", *(part.with_suffix("") for part in parts)), "a run is one bag")


def test_results_on_a_full_disk_leave_the_folder_as_it_was_and_it_serves_as_a_map(tmp_path, capfd):
    write_drive(tmp_path / "bag", COUNT)
    out = tmp_path / "out"
    assert call(capfd, "loops", tmp_path / "bag", "-o", out).returncode == 0
    before = {file: file.read_bytes() for file in out.iterdir()}
    room = len(before[out / "keyframes.npz"]) // 2
    done = subprocess.run(
        [*COMMAND, "loops", tmp_path / "bag", "-o", out, "--keep-everything"],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)),
        capture_output=True,
        text=True,
    )
    assert done.returncode == 2 and f"error: {out}/keyframes.npz: " in done.stderr
    assert {file: file.read_bytes() for file in out.iterdir()} == before
    assert np.array_equal(read_cloud(out), read_cloud(out / "map.pcd"))


@pytest.fixture(scope="module")
def scans():
    return [rooms.scan(rooms.furnished(0), rooms.stance(k - 2, 0, 0.2 * k), 16) for k in range(3)]


@pytest.mark.parametrize("name", ["=SUM(1+1)", " @a", "-2+3", "+a", "\t=a", "front\rlidar", "a\n=b"])
def test_no_name_becomes_a_formula_or_ends_a_row(tmp_path, capfd, scans, name):
    clouds = [("/points", 1.0 + k, scan) for k, scan in enumerate(scans[:2])]
    bag = write_bag(tmp_path, "mcap", clouds, change=lambda one: setattr(one.header, "frame_id", name))
    assert call(capfd, "bag", bag, "--output", tmp_path / "a.csv").returncode == 0
    with open(tmp_path / "a.csv", newline="") as file:
        (row,) = csv.DictReader(file)
    assert row["source_frame"].lstrip()[0] not in "=+-@" and name[-1] in row["source_frame"]
    assert np.isfinite([float(row[axis]) for axis in "xyz"]).all()


@pytest.mark.parametrize("command", ["register", "bag"])
def test_a_closed_pipe_costs_no_file(tmp_path, scans, command):
    np.save(tmp_path / "a.npy", scans[0]), np.save(tmp_path / "b.npy", scans[1])
    bag = write_bag(tmp_path, "mcap", [("/points", 1.0 + k, scan) for k, scan in enumerate(scans)])
    words = {
        "register": ["a.npy", "b.npy", "--output", "out.xyz"],
        "bag": [bag, "--json", "--output", "out.csv"],
    }
    line = [*COMMAND, command, *words[command]]
    process = subprocess.Popen(line, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    process.stdout.close()
    assert process.wait() == 0
    assert len((tmp_path / line[-1]).read_text().splitlines()) == (3 if command == "bag" else len(scans[0]))
