"""pmc-registration loops."""

import json
import sys

import numpy as np
import pytest
from support import needs
from support.drive_bags import write_drive
from support.loops import BACKWARDS, BACKWARDS_TEXT, closed_roundabout, roundabout

from pmc_registration import LoopCloser, read_cloud
from pmc_registration.cli.main import run
from pmc_registration.geometry.poses import invert
from pmc_registration.io.trajectories import read_trajectory, write_tum


def write_scans(folder, count):
    (folder / "scans").mkdir()
    for k, scan in enumerate(roundabout().scans[:count]):
        np.save(folder / f"scans/scan{k}.npy", scan)
    (folder / "scans/times.txt").write_text("0.0\n")
    np.savetxt(folder / "poses.txt", roundabout().odometry[:count, :3].reshape(-1, 12))


def loops(folder, *words):
    return run(["loops", "-o", str(folder / "out"), *(word.replace("@", f"{folder}/") for word in words)])


def test_a_sensor_that_tf_does_not_place_is_taken_to_be_at_the_base(tmp_path, capsys):
    write_drive(tmp_path / "unmounted", 2, mounted=False)
    assert loops(tmp_path, "@unmounted") == 0
    assert "TF does not say where lidar sits on base_link" in " ".join(capsys.readouterr().err.split())


def test_a_bag_gives_the_loops_of_the_library_for_the_base_and_every_file(tmp_path, capsys):
    drive, (closer, wanted) = roundabout(), closed_roundabout()
    write_drive(tmp_path / "bag", len(drive.scans))
    assert loops(tmp_path, "@bag", "--json") == 0
    printed, out = capsys.readouterr(), tmp_path / "out"
    found = json.loads(printed.out)["loops"]
    assert "closing loops" in printed.err and found == json.loads((out / "loops.json").read_text())["loops"]
    assert len(found) == pytest.approx(len(wanted), abs=1)
    for loop in found:
        ends = drive.rows([loop["source_stamp"], loop["target_stamp"]])
        assert drive.is_right(*ends, invert(BACKWARDS) @ loop["transform"] @ BACKWARDS)
    for name in ("trajectory.tum", "all_poses.tum"):
        assert read_trajectory(out / name)[1] @ BACKWARDS == pytest.approx(closer.trajectory()[1], abs=0.2)
    assert len(read_cloud(out / "map.pcd")) > 10_000 and len(LoopCloser.load(out / "keyframes.npz")) == len(
        closer
    )
    assert (out / "graph.g2o").read_text().count("EDGE") == len(closer) - 1 + len(found)
    assert (out / "before_after.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "words",
    [
        ["@scans", "--poses", "@poses.txt"],
        ["@list.txt", "--poses", "@base.tum", "--mounting", BACKWARDS_TEXT],
        ["@bag", "--odom-frame", "odom"],
        ["@bag", "--poses", "@base.tum", "--mounting", BACKWARDS_TEXT],
    ],
)
def test_every_kind_of_input_gives_the_same_keyframes(tmp_path, words):
    drive = roundabout()
    write_scans(tmp_path, 11)
    write_drive(tmp_path / "bag", 11, odometry="/tf")
    write_tum(tmp_path / "base.tum", drive.stamps[:11], drive.odometry[:11] @ invert(BACKWARDS))
    (tmp_path / "list.txt").write_text("".join(f"scans/scan{k}.npy\n" for k in range(11)))
    assert loops(tmp_path, *words) == 0
    closer = LoopCloser.load(tmp_path / "out/keyframes.npz")
    assert (
        closer.trajectory(corrected=False)[1] == pytest.approx(drive.odometry[:11])
        and not closer.counts["unconfirmed_steps"]
    )


@pytest.mark.parametrize("name", ["@scans", "@bag"])
def test_with_no_odometry_it_comes_from_the_scans(tmp_path, capsys, name):
    needs.module("kiss_icp")
    drive = roundabout()
    write_scans(tmp_path, len(drive.scans))
    write_drive(tmp_path / "bag", len(drive.scans), odometry=None)
    assert loops(tmp_path, name, "--json") == 0
    printed = capsys.readouterr()
    assert "KISS-ICP" in printed.err and json.loads(printed.out)["loops"]
    assert drive.position_error(drive.stamps, read_trajectory(tmp_path / "out/all_poses.tum")[1]) < 0.5


@pytest.mark.parametrize(("name", "cause"), [("@scans", "give --poses"), ("@bag", "holds no odometry")])
def test_with_no_odometry_and_no_kiss_icp_both_ways_out_are_named(tmp_path, capsys, monkeypatch, name, cause):
    monkeypatch.setitem(sys.modules, "kiss_icp.kiss_icp", None)
    write_scans(tmp_path, 2)
    write_drive(tmp_path / "bag", 2, odometry=None)
    assert loops(tmp_path, name) == 2
    error = capsys.readouterr().err
    assert cause in error and "pmc_registration[odometry]" in error and not (tmp_path / "out").exists()


def test_a_later_run_closes_loops_against_loaded_keyframes(tmp_path, capsys):
    write_scans(tmp_path, 6)
    closed_roundabout()[0].save(tmp_path / "first.npz")
    assert loops(tmp_path, "@scans", "--poses", "@poses.txt", "--load", "@first.npz", "--json") == 0
    assert not json.loads(capsys.readouterr().out)["loops"][-1]["same_session"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["@nothing"], "nothing: No such file"),
        (["@scans", "--odom-frame", "odom"], "is no bag"),
        (["@scans/scan0.npy", "@scans/scan1.npy", "--poses", "@poses.txt"], "2 scans, but"),
        (["@poses.txt", "--poses", "@poses.txt"], "which is no file"),
        (["@scans", "--poses", "@poses.txt", "--load", "@poses.txt"], "poses.txt is not a file of keyframes"),
        (["@scans", "--poses", "@poses.txt", "--mounting", "up"], "mounting must be"),
        (["@scans", "--poses", "@poses.txt", "--odom-frame", "odom"], "give one of them"),
        (["@bare", "--poses", "@poses.txt"], "has no stamps"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, capsys, words, cause):
    write_scans(tmp_path, 3)
    write_drive(tmp_path / "bare", 2, odometry=None)
    assert loops(tmp_path, *words) == 2
    assert cause in capsys.readouterr().err.splitlines()[-1] and not list(tmp_path.glob("out/*"))
