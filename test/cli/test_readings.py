"""Runs whose odometry and scans agree only when they are read another way, or never."""

import functools

import numpy as np
import pytest
from support import rooms
from support.command import call

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import invert, make_pose, quaternion_from_rotation, transform_points

TRUTH = np.array([rooms.stance(1.1 * k - 3, 0.3 * np.sin(k), 0.4 + 0.2 * k) for k in range(6)])
STAMPS = 1_700_000_000.0625 + np.arange(6) / 4
T_LIDAR_CAMERA = make_pose([[0, 0, 1], [-1, 0, 0], [0, -1, 0]], 0)


@functools.cache
def scans():
    return [rooms.scan(rooms.furnished(0), pose, seed=k)[::3] for k, pose in enumerate(TRUTH)]


def tum(poses):
    return np.column_stack([STAMPS, poses[:, :3, 3], quaternion_from_rotation(poses)])


def loops(folder, capfd, rows, *flags, clouds=None, names=range(6)):
    (folder / "scans").mkdir()
    for name, points in zip(names, clouds or scans(), strict=True):
        np.save(folder / f"scans/{name}.npy", points)
    np.savetxt(folder / "poses.txt", rows, "%.9f")
    return call(
        capfd, "loops", folder / "scans", "--poses", folder / "poses.txt", "-o", folder / "out", *flags
    )


def assert_true_path(folder, rows=slice(None)):
    closer = LoopCloser.load(folder / "out/keyframes.npz")
    assert closer.trajectory(corrected=False)[1] == pytest.approx(TRUTH[rows], abs=1e-5)
    assert np.abs(closer.merged_map() - [0, 0, 1.5]).max(axis=0) == pytest.approx([7, 4.5, 1.5], abs=0.2)


@pytest.mark.parametrize(
    ("rows", "meaning"),
    [
        (tum(TRUTH)[:, [0, 1, 2, 3, 7, 4, 5, 6]], "w first"),
        (tum(invert(TRUTH)), "the inverse"),
        (tum(TRUTH) * [1, 1000, 1000, 1000, 1, 1, 1, 1], "millimetres"),
        ((TRUTH @ T_LIDAR_CAMERA)[:, :3].reshape(-1, 12), "a camera's"),
    ],
)
def test_poses_are_read_the_one_way_that_fits(tmp_path, capfd, rows, meaning):
    assert meaning in loops(tmp_path, capfd, rows).stderr
    assert_true_path(tmp_path)


def test_scans_in_the_odometrys_frame_are_not_moved_twice(tmp_path, capfd):
    placed = list(map(transform_points, TRUTH, scans()))
    assert "already in the odometry's frame" in loops(tmp_path, capfd, tum(TRUTH), clouds=placed).stderr
    assert_true_path(tmp_path)


def test_names_with_unpadded_nanoseconds_find_their_poses(tmp_path, capfd):
    names = [f"{int(stamp)}.{round(stamp % 1 * 1e9)}" for stamp in STAMPS]
    assert "warning" not in loops(tmp_path, capfd, tum(TRUTH), names=names).stderr
    assert_true_path(tmp_path)


def test_fewer_scans_than_poses_find_theirs_by_stamp(tmp_path, capfd):
    kept = [0, 1, 3, 5]
    names, clouds = [round(STAMPS[k] * 1e6) for k in kept], [scans()[k] for k in kept]
    assert "warning" not in loops(tmp_path, capfd, tum(TRUTH), clouds=clouds, names=names).stderr
    assert_true_path(tmp_path, kept)


@pytest.mark.parametrize("flags", [(), ("--trust-odometry",)])
def test_another_runs_poses_stop_the_command_unless_they_are_trusted(tmp_path, capfd, flags):
    other = np.array([rooms.stance(0.5 * k, 1.5 * k, -0.3 * k) for k in range(6)])
    done = loops(tmp_path, capfd, tum(other), *flags)
    assert done.returncode == (0 if flags else 2)
    assert ("the odometry and the scans disagree" in done.stderr) != bool(flags)
    assert (tmp_path / "out/map.pcd").exists() == bool(flags)
