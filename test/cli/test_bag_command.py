import csv
import json
import signal

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from support.bag_files import KINDS, storage_file, write_bag
from support.command import assert_bad_input, call, scans, start

from pmc_registration.geometry.poses import pose_error
from pmc_registration.io import write_cloud
from pmc_registration.streams.messages import pose_of, stamp_of

BOTH = ("--source", "/front", "--target", "/rear")
TINY = np.eye(3)


def two_sensors():
    """The first pair can be registered, and the second cannot."""
    source, target, _ = scans()
    return [
        ("/front", 10.0, source),
        ("/rear", 10.01, target),
        ("/rear", 10.1, TINY),
        ("/front", 10.11, TINY),
    ]


def rows_of(text):
    return [json.loads(line) for line in text.splitlines()]


def stamps_of(rows):
    return [(row["source_stamp"], row["target_stamp"]) for row in rows]


def assert_right(pose):
    angle, distance = pose_error(np.array(pose), scans()[2])
    assert angle < 1 and distance < 0.3


def test_every_kind_of_bag_gives_the_same_right_output_on_any_threads(tmp_path, capfd):
    outputs = set()
    for threads, kind in enumerate(KINDS, 1):
        (tmp_path / kind).mkdir()
        done = call(
            capfd,
            "bag",
            write_bag(tmp_path / kind, kind, two_sensors()),
            *BOTH,
            "--json",
            "--threads",
            threads,
        )
        assert done.returncode == 0 and "4/4" in done.stderr and "accepted: 1, refused: 1" in done.stderr
        outputs.add(done.stdout)
    (output,) = outputs
    rows = rows_of(output)
    assert stamps_of(rows) == [(10.0, 10.01), (10.11, 10.1)] and [row["accepted"] for row in rows] == [
        True,
        False,
    ]
    assert_right(rows[0]["transform"])


def test_one_topic_gives_each_scan_against_the_one_before(tmp_path, capfd):
    bag = write_bag(tmp_path, "mcap", [("/points", stamp, TINY) for stamp in (1.0, 2.0, 3.0)])
    assert call(capfd, "bag", bag, "--output", tmp_path / "a.jsonl").returncode == 0
    assert stamps_of(rows_of((tmp_path / "a.jsonl").read_text())) == [(2, 1), (3, 2)]


def test_a_map_on_a_topic_serves_every_scan(tmp_path, capfd):
    bag = write_bag(
        tmp_path, "mcap", [("/rear", 1.0, TINY), *(("/front", 50.0 + step, TINY) for step in range(3))]
    )
    assert stamps_of(rows_of(call(capfd, "bag", bag, *BOTH, "--json").stdout)) == [(50, 1), (51, 1), (52, 1)]


def test_a_map_file_is_the_target_and_csv_has_the_pose(tmp_path, capfd):
    write_cloud(tmp_path / "map.pcd", scans()[1])
    bag = write_bag(tmp_path, "ros1", two_sensors()[:1])
    assert (
        call(capfd, "bag", bag, "--map", tmp_path / "map.pcd", "--output", tmp_path / "a.CSV").returncode == 0
    )
    (row,) = csv.DictReader((tmp_path / "a.CSV").read_text().splitlines())
    assert (row["source_frame"], row["target_frame"], row["accepted"]) == ("front_link", "map", "True")
    np.testing.assert_allclose([float(row[axis]) for axis in "xyz"], scans()[2][:3, 3], atol=0.3)


@pytest.mark.parametrize("name", ["results", "results.mcap"])
def test_the_new_bag_has_accepted_poses_on_tf_and_markers_for_all(tmp_path, capfd, name):
    bag = write_bag(tmp_path, "mcap", two_sensors())
    assert call(capfd, "bag", bag, *BOTH, "--output-bag", tmp_path / name).returncode == 0
    topics = {}
    with AnyReader([tmp_path / name]) as reader:
        for connection, _, data in reader.messages():
            topics.setdefault(connection.topic, []).append(reader.deserialize(data, connection.msgtype))
    ((transform,),) = [message.transforms for message in topics["/tf"]]
    assert (transform.header.frame_id, transform.child_frame_id) == ("rear_link", "front_link_registered")
    assert stamp_of(transform) == 10.0
    assert_right(pose_of(transform))
    accepted, refused = ({marker.ns for marker in one.markers} for one in topics["/pmc_registration/inliers"])
    assert "inliers" in accepted and "inliers" not in refused
    assert [cloud.width for cloud in topics["/pmc_registration/aligned"]] == [len(scans()[0])]


def test_goes_on_past_a_broken_message_and_says_that_the_bag_is_cut(tmp_path, capfd):
    def break_second(message):
        message.width += message.header.stamp.sec == 2

    bag = write_bag(tmp_path, "mcap", [("/a", 1.0 + step, TINY) for step in range(4)], change=break_second)
    content = storage_file(bag).read_bytes()
    storage_file(bag).write_bytes(content[: content.rindex(TINY.astype("<f4").tobytes())])
    done = call(capfd, "bag", bag, "--json")
    assert done.returncode == 0 and stamps_of(rows_of(done.stdout)) == [(3, 1)]
    assert "cut short" in done.stderr and "1 broken message on /a: data is truncated" in done.stderr


def test_bad_input_is_one_line_and_leaves_everything_as_it_was(tmp_path, capfd):
    bag, old = (
        write_bag(tmp_path, "mcap", [("/front", 1.0, TINY), ("/rear", 1.0, TINY)]),
        tmp_path / "old.csv",
    )
    old.write_text("earlier results")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    for arguments, cause in [
        ([bag, "--output", old], "/front (1), /rear (1)"),
        ([bag, "--source", "/front", "--target", "/side"], "--target can be: /front (1), /rear (1)"),
        ([bag, *BOTH, "--output-bag", bag], "would overwrite the input"),
        ([bag, *BOTH, "--output", storage_file(bag)], "would overwrite a file of the input"),
        ([bag, *BOTH, "--output-bag", bag / "new.mcap"], "inside the input"),
        ([bag, *BOTH, "--output-bag", old], "no bag is overwritten"),
        ([bag, *BOTH, "--pairing", "trigger"], "nothing in a bag triggers"),
        ([old], "it is not a bag"),
        ([tmp_path / "absent"], "No such file"),
    ]:
        assert_bad_input(call(capfd, "bag", *arguments), cause)
    assert {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")} == before


def test_ctrl_c_keeps_the_results_so_far(tmp_path):
    # More output than a pipe holds, so the command cannot finish before the signal.
    bag = write_bag(tmp_path, "mcap", [("/a", 1.0 + step, TINY) for step in range(2000)])
    with start(
        "bag", bag, "--json", "--output", tmp_path / "a.jsonl", "--output-bag", tmp_path / "new"
    ) as process:
        assert process.stdout.readline()
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=120)[1]
    rows = rows_of((tmp_path / "a.jsonl").read_text())
    assert process.returncode == 130 and "results so far are kept" in errors and 0 < len(rows) < 1999
    with AnyReader([tmp_path / "new"]) as reader:
        assert reader.topics["/pmc_registration/inliers"].msgcount == len(rows)
