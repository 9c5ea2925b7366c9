"""The commands on a bag of LaserScans, and on a map YAML."""

import json

import numpy as np
import pytest
from rosbags import rosbag2
from rosbags.typesys import Stores, get_typestore
from support import floor
from support.bag_files import cloud_message
from support.command import call

from pmc_registration.io.map_yaml import write_grid
from pmc_registration.io.trajectories import read_trajectory, write_tum


def write_scans(path, rows, with_cloud=False):
    store = get_typestore(Stores.ROS2_HUMBLE)
    with rosbag2.Writer(path, version=8) as writer:
        topics = {}
        for k in rows:
            cloud = cloud_message(store, np.eye(3), k + 1, "laser")
            fields = floor.laser_fields(floor.ranges(floor.drive()[0][k]))
            scan = store.types["sensor_msgs/msg/LaserScan"](cloud.header, **fields)
            for name, message in ({"/scan": scan} | ({"/points": cloud} if with_cloud else {})).items():
                kind = message.__msgtype__
                topics[name] = topics.get(name) or writer.add_connection(name, kind, typestore=store)
                writer.write(topics[name], (k + 1) * 10**9, store.serialize_cdr(message, kind))
    return path


@pytest.fixture
def map_file(tmp_path):
    write_grid(tmp_path / "map.yaml", floor.grid())
    return tmp_path / "map.yaml"


def test_loops_writes_a_map_for_nav2_in_which_localize_finds_the_run(tmp_path, capfd):
    truth, odometry = floor.drive()
    write_tum(tmp_path / "odometry.tum", np.arange(len(truth)) + 1.0, odometry)
    poses = "--poses", tmp_path / "odometry.tum"
    done = call(
        capfd, "loops", write_scans(tmp_path / "all", range(len(truth))), *poses, "-o", tmp_path, "--json"
    )
    found = json.loads(done.stdout)
    assert found["loops"] and (tmp_path / "map.pgm").read_bytes().startswith(b"P5")
    some = write_scans(tmp_path / "some", range(5, 20))
    assert not call(
        capfd, "localize", some, *poses, "--map", found["files"]["grid"], "-o", tmp_path / "out"
    ).returncode
    stamps, path = read_trajectory(tmp_path / "out/trajectory.tum")
    assert stamps[-1] == 20 and floor.is_near(path[-1], truth[19])


def test_bag_takes_scans_but_prefers_the_only_point_cloud(tmp_path, map_file, capfd):
    bag = write_scans(tmp_path / "bag", [20], with_cloud=True)
    assert "Registering /points" in call(capfd, "bag", bag, "--map", map_file).stderr
    row = json.loads(call(capfd, "bag", bag, "--source", "/scan", "--map", map_file, "--json").stdout)
    assert row["accepted"] and floor.is_near(np.array(row["transform"]), floor.drive()[0][20])


def test_the_report_looks_from_above(tmp_path, map_file, capfd):
    np.save(tmp_path / "scan.npy", floor.scan(floor.drive()[0][20]))
    assert not call(
        capfd, "register", tmp_path / "scan.npy", map_file, "--report", tmp_path / "a.html"
    ).returncode
    assert '"planar": true' in (tmp_path / "a.html").read_text()
