"""docs/mapping.md: from a LiDAR's bag to a map and a grid, in which another day's bag is localised."""

import json
import signal
from dataclasses import replace

import numpy as np
import pytest
from support.command import call, start
from support.drive_bags import write_drive
from support.loops import BACKWARDS, ELSEWHERE, pose
from support.yard import day

from pmc_registration import LoopCloser, read_cloud
from pmc_registration.geometry.poses import invert, pose_error, transform_points
from pmc_registration.io import load_cloud
from pmc_registration.io.trajectories import read_trajectory
from pmc_registration.mapping import dense
from scenarios.mapping import seen_within, share_in


def record(path, drive, count=None, **options):
    write_drive(path, count or len(drive.scans), drive=drive, **options)
    return path


def test_another_days_bag_is_localised_in_the_cloud_and_in_the_grid(tmp_path, capfd):
    done = call(capfd, "loops", record(tmp_path / "monday", day(0)), "-o", tmp_path / "site")
    assert done.returncode == 0 and "warning" not in done.stderr
    assert "Nothing doubtful" in (tmp_path / "site/report.html").read_text()
    later = replace(day(1), odometry=pose(40, 7, 0, 2) @ day(1).odometry)
    record(tmp_path / "tuesday", later, 30)
    for name in "map.pcd", "map.yaml":
        words = "--map", tmp_path / "site" / name, "--map-cache", tmp_path / "cache", "-o", tmp_path / "found"
        assert call(capfd, "localize", tmp_path / "tuesday", *words).returncode == 0
        stamps, poses = read_trajectory(tmp_path / "found/trajectory.tum")
        errors = list(map(pose_error, poses @ BACKWARDS, later.truth[later.rows(stamps - 0.01)]))
        assert len(errors) > 24 and np.less(errors, [1.5, 0.15]).all()


def test_the_dense_map_has_every_scan_with_its_intensity_through_tiles_and_batches(
    tmp_path, capfd, monkeypatch
):
    monkeypatch.setattr(dense, "AT_ONCE", 40_000)
    heights = (transform_points(at, scan)[:, 2] for scan, at in zip(day().scans, day().truth, strict=True))
    drive = replace(
        day(), scans=[np.column_stack([scan, 10 * z]) for scan, z in zip(day().scans, heights, strict=True)]
    )
    assert (
        call(
            capfd, "loops", record(tmp_path / "bag", drive, 12), "-o", tmp_path, "--map-voxel", 0.03
        ).returncode
        == 0
    )
    cloud, seen = (
        load_cloud(tmp_path / "dense_map.pcd"),
        seen_within(replace(day(), scans=day().scans[:12], truth=day().truth[:12]), 30),
    )
    assert (
        len(cloud.points) > 3 * len(read_cloud(tmp_path / "map.pcd"))
        and share_in(cloud.points, seen, 0.1) > 0.99
    )
    assert cloud.intensity() == pytest.approx(10 * cloud.points[:, 2], abs=1)
    assert len(np.unique(np.floor(cloud.points / 0.03), axis=0)) > 0.999 * len(cloud.points)

    assert call(capfd, "loops", tmp_path / "bag", "-o", tmp_path).returncode == 0
    assert not (tmp_path / "dense_map.pcd").exists() and not list(tmp_path.glob(".*"))


def test_the_bags_imu_levels_the_map_and_the_files_say_how(tmp_path, capfd):
    bag = record(tmp_path / "bag", replace(day(), odometry=ELSEWHERE @ day().odometry), 12, has_imu=True)
    done = call(capfd, "loops", bag, "-o", tmp_path, "--json")
    record_of = json.loads((tmp_path / "levelling.json").read_text())
    assert record_of["by"] == "gravity" and record_of["T_level_map"] == json.loads(done.stdout)["levelling"]
    assert (record_of["T_level_map"] @ ELSEWHERE)[2, :3] == pytest.approx([0, 0, 1], abs=0.003)
    assert "tilted by 10.8°" in done.stderr and "T_level_map" in (tmp_path / "map.yaml").read_text()
    level = transform_points(
        invert(np.array(record_of["T_level_map"])), read_cloud(tmp_path / "level_map.pcd")
    )
    assert level == pytest.approx(read_cloud(tmp_path / "map.pcd"), abs=1e-3)


def test_a_source_of_gravity_that_is_not_there_is_named(tmp_path, capfd):
    bag = record(tmp_path / "bag", day(), 3)
    assert (
        "holds no sensor_msgs/msg/Imu"
        in call(capfd, "loops", bag, "-o", tmp_path, "--imu-topic", "/imu").stderr
    )
    done = call(capfd, "loops", bag, "-o", tmp_path, "--gravity-frame", "earth")
    assert done.returncode == 0 and "gravity is not used" in done.stderr and "earth" in done.stderr


def test_a_jump_of_the_odometry_is_in_the_report_with_its_time_and_what_to_do(tmp_path, capfd):
    odometry = day().odometry.copy()
    odometry[8:] = pose(50) @ odometry[8:]
    done = call(
        capfd, "loops", record(tmp_path / "bag", replace(day(), odometry=odometry), 14), "-o", tmp_path
    )
    said = f"t {day().stamps[8]:.1f} s the odometry jumps"
    assert said in done.stderr and said in (tmp_path / "report.html").read_text()
    assert read_trajectory(tmp_path / "all_poses.tum")[1] @ BACKWARDS == pytest.approx(
        day().truth[:14], abs=0.05
    )


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_run_that_is_ended_keeps_what_it_has(tmp_path, ending):
    scans, odometry = day().scans[:50] * 8, np.vstack([day().truth[:50]] * 8)
    drive = replace(day(), scans=[scan[::4] for scan in scans], odometry=odometry, stamps=np.arange(400.0))
    process = start("loops", record(tmp_path / "bag", drive), "-o", tmp_path / "out")
    next(line for line in process.stderr if "loop from" in line)
    process.send_signal(ending)
    assert "ended early" in process.communicate()[1] and process.returncode == 130
    assert 10 < len(LoopCloser.load(tmp_path / "out/keyframes.npz")) < 300
    assert (tmp_path / "out/map.yaml").exists() and not list(tmp_path.glob("out/.*"))
