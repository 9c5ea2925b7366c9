import csv
import re
import shutil
import sqlite3
import tracemalloc

import numpy as np
import pytest
from rosbags.typesys import Stores, get_typestore
from support import needs
from support.bag_files import CLOUD, KINDS, cloud_message, storage_file, write_bag
from support.fuzz import survives

from pmc_registration.geometry.points import finite_points
from pmc_registration.io.bags import CLOUDS, Bag
from pmc_registration.streams.clouds import cloud_of
from pmc_registration.streams.messages import stamp_of
from pmc_registration.streams.pointcloud2 import coordinate_views

POINTS = np.random.default_rng(0).normal(size=(20, 1000, 3)).astype(np.float32)
RECORDING = [(["/front", "/rear"][step % 2], 100.0 + step, points) for step, points in enumerate(POINTS)]


def contents(path):
    with Bag(path) as bag:
        clouds = [
            (one.topic.name, stamp_of(one.content), one.content) for one in bag.messages(bag.names(CLOUDS))
        ]
        return clouds, bag.problems


def assert_begins_the_recording(clouds, least):
    assert len(clouds) >= least
    for (topic, stamp, message), (its_topic, its_stamp, points) in zip(
        clouds, RECORDING[: len(clouds)], strict=True
    ):
        assert (topic, stamp) == (its_topic, its_stamp)
        assert np.array_equal(cloud_of(message).points, points)


def assert_whole(path):
    clouds, problems = contents(path)
    assert_begins_the_recording(clouds, len(RECORDING))
    assert problems == []


def write_mcap(path, recording=RECORDING, compression="ZSTD", **options):
    """By the format's own library, in small chunks."""
    library, store = needs.module("mcap.writer"), get_typestore(Stores.ROS2_HUMBLE)
    with path.open("wb") as file:
        writer = library.Writer(
            file, chunk_size=30_000, compression=library.CompressionType[compression], **options
        )
        writer.start("ros2")
        schema, channels = writer.register_schema(CLOUD, "ros2msg", b""), {}
        for topic, stamp, points in recording:
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            data = bytes(store.serialize_cdr(cloud_message(store, points, stamp, "lidar"), CLOUD))
            writer.add_message(channels[topic], round(stamp * 1e9), data, 0)
        writer.finish()
    return path


def test_every_real_bag_opens_or_is_told_to_hold_no_clouds(data):
    with (data / "files/files.tsv").open() as file:
        rows = [row for row in csv.DictReader(file, delimiter="\t") if re.search("_ros[12]", row["name"])]
    assert len(rows) >= 7
    for row in rows:
        with Bag(data / "files" / row["name"]) as bag:
            if row["finite_points"] == "0":
                with pytest.raises(ValueError, match=r"holds no point clouds.*lidar_packets"):
                    bag.choose(CLOUDS, None, "--source")
                continue
            topic = bag.choose(CLOUDS, None, "--source")
            sizes = [len(finite_points(coordinate_views(one.content))) for one in bag.messages([topic])]
            assert re.search(f"{len(sizes)} messages? on {topic}", row["special"])
            assert (sizes[0], bag.topics[topic].count, bag.problems) == (
                int(row["finite_points"]),
                len(sizes),
                [],
            )


@pytest.mark.parametrize(
    ("kind", "compression"),
    [(kind, None) for kind in KINDS]
    + [("ros1", "BZ2"), ("ros1", "LZ4"), ("sqlite3", "FILE"), ("sqlite3", "MESSAGE"), ("mcap", "STORAGE")],
)
def test_reads_a_folder_and_its_bare_file(tmp_path, kind, compression):
    bag = write_bag(tmp_path, kind, RECORDING, compression)
    assert_whole(bag)
    assert_whole(shutil.copy(storage_file(bag), tmp_path / "what? #1 100%.BAG"))


@pytest.mark.parametrize(
    "options", [{}, {"compression": "LZ4"}, {"use_chunking": False}, {"repeat_channels": False}]
)
def test_reads_every_layout_of_mcap(tmp_path, options):
    assert_whole(write_mcap(tmp_path / "a.mcap", **options))


def test_messages_come_in_order_of_time_though_stored_by_topic(tmp_path):
    by_topic = RECORDING[1::2] + RECORDING[::2]
    assert_whole(write_mcap(tmp_path / "a.mcap", by_topic))
    for kind in ("sqlite3", "ros1"):
        assert_whole(write_bag(tmp_path, kind, by_topic))


def test_split_files_come_in_order_and_a_missing_one_is_named(tmp_path):
    for part in range(10):
        write_mcap(tmp_path / f"run_{part + 5}.mcap", RECORDING[2 * part : 2 * part + 2])
    assert_whole(tmp_path)
    (tmp_path / "metadata.yaml").write_text("".join(f"  - run_{part}.mcap\n" for part in range(5, 16)))
    assert contents(tmp_path)[1] == ["the bag is cut short: it lacks run_15.mcap"]


@pytest.mark.parametrize("share", [0.3, 0.62, 0.999])
@pytest.mark.parametrize("kind", [*KINDS, "zstd"])
def test_a_bag_cut_short_gives_what_it_holds_and_says_so(tmp_path, kind, share):
    bag = write_mcap(tmp_path / "a.mcap") if kind == "zstd" else write_bag(tmp_path, kind, RECORDING)
    file = storage_file(bag)
    file.write_bytes(file.read_bytes()[: int(share * file.stat().st_size)])
    clouds, problems = contents(bag)
    assert_begins_the_recording(clouds, int(share * len(RECORDING)) - 3)
    assert "cut short" in problems[0]


def test_reads_the_open_chunk_of_a_killed_ros1_recorder(tmp_path):
    path = write_bag(tmp_path, "ros1", RECORDING[:2])
    content = bytearray(path.read_bytes())
    index_pos, size = content.index(b"index_pos=") + 10, content.index(b"size=") + 5
    content[index_pos : index_pos + 8] = bytes(8)
    data_length = 4 + 13 + 4096 + int.from_bytes(content[13 + 4096 : 13 + 4100], "little")
    content[size : size + 4] = content[data_length : data_length + 4] = bytes(4)
    path.write_bytes(content[: content.rindex(POINTS[1].tobytes()) + POINTS[1].nbytes + 1])
    clouds, problems = contents(path)
    assert_begins_the_recording(clouds, 2)
    assert "cut short" in problems[0]


def test_reads_the_log_of_a_killed_sqlite_recorder(tmp_path):
    bag = write_bag(tmp_path, "sqlite3", RECORDING)
    recorder = sqlite3.connect(storage_file(bag), isolation_level=None)
    recorder.executescript(
        "CREATE TABLE kept AS SELECT * FROM messages; DELETE FROM messages;"
        "PRAGMA journal_mode = WAL; INSERT INTO messages SELECT * FROM kept;"
    )
    killed = shutil.copytree(bag, tmp_path / "killed", ignore=shutil.ignore_patterns("*.yaml", "*-shm"))
    recorder.close()
    assert_whole(killed)


def test_a_damaged_chunk_loses_only_its_own_messages(tmp_path):
    path = write_mcap(tmp_path / "a.mcap", compression="NONE")
    path.write_bytes(path.read_bytes().replace(POINTS[7].tobytes(), POINTS[8].tobytes()))
    clouds, problems = contents(path)
    assert [stamp - 100 for _, stamp, _ in clouds] == [*range(6), *range(9, 20)]
    assert "checksum is wrong" in problems[0]


@pytest.mark.parametrize("kind", KINDS)
def test_streams_rather_than_loads(tmp_path, kind):
    path = write_bag(tmp_path, kind, [("/a", 1.0 + step, np.ones((20_000, 3))) for step in range(100)])
    contents(path)  # loads the message types
    tracemalloc.start()
    with Bag(path) as bag:
        count = sum(1 for _ in bag.messages(["/a"]))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert count == 100 and peak < storage_file(path).stat().st_size / 3


def test_a_missing_or_ambiguous_topic_lists_the_cloud_topics(tmp_path):
    with Bag(write_bag(tmp_path, "mcap", RECORDING)) as bag:
        assert bag.choose(CLOUDS, "rear", "--source") == "/rear"
        for name in (None, "/side"):
            with pytest.raises(ValueError, match=r"--source .*: /front \(10\), /rear \(10\)"):
                bag.choose(CLOUDS, name, "--source")


@pytest.mark.parametrize("kind", [*KINDS, "zstd"])
def test_fuzzed_bags_give_messages_or_a_value_error(tmp_path, kind):
    small = [(topic, stamp, points[:9]) for topic, stamp, points in RECORDING[:6]]
    bag = write_mcap(tmp_path / "a.mcap", small) if kind == "zstd" else write_bag(tmp_path, kind, small)
    outcomes = survives(contents, tmp_path / "fuzzed", storage_file(bag).read_bytes(), 400)
    assert any(clouds and problems for clouds, problems in outcomes)
