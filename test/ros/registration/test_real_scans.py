import csv

import numpy as np
from support import ros
from support import ros_scene as scene

from pmc_registration.ros import demo


def test_every_kitti_pair_comes_out_on_tf_with_no_parameters(data, tmp_path):
    with open(data / "pairs.csv") as table:
        rows = [row for row in csv.DictReader(table) if row["group"] == "kitti_turboreg" and row["T00"]]
    assert len(rows) == 11
    with ros.Probe(tmp_path, shared=True) as probe:
        probe.start()
        for stamp, row in enumerate(rows, 1_700_000_000):
            rotation = np.array([[float(row[f"S{i}{j}"]) for j in range(3)] for i in range(3)])
            truth = np.eye(4)
            truth[:3] = [[float(row[f"T{i}{j}"]) for j in range(4)] for i in range(3)]
            source, target = (np.load(data / row[name])["points"] for name in ("source", "target"))
            transform = scene.answer(probe, stamp, source=source @ rotation.T, target=target)
            assert (transform.header.frame_id, transform.child_frame_id) == ("map", "lidar_registered")
            scene.assert_near(transform, truth)
        assert len(probe.transforms) == 11


def test_the_demo_reads_its_pose_from_tf():
    assert demo.available()
    scene.assert_near(demo.register_through_node(*scene.street()[:2], time_budget=None, min_confidence=0.4))


def test_the_demo_reports_a_refusal():
    assert demo.register_through_node(scene.SPECKS, scene.SPECKS[::2]) is None
