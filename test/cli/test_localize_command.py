"""pmc-registration localize."""

import json

import numpy as np
from support.bag_files import write_bag
from support.command import call, scans

from pmc_registration.geometry.poses import make_pose, pose_error
from pmc_registration.io import write_cloud
from pmc_registration.io.trajectories import read_trajectory, write_tum


def localize(capfd, folder, points, *more):
    bag = write_bag(folder, "mcap", [("/points", stamp, points) for stamp in (1.0, 2.0)])
    write_tum(folder / "odometry.tum", [1.0, 2.0], np.array([np.eye(4)] * 2))
    write_cloud(folder / "map.pcd", scans()[1])
    options = [
        "--poses",
        folder / "odometry.tum",
        "--map",
        folder / "map.pcd",
        "-o",
        folder / "out",
        "--json",
    ]
    return call(capfd, "localize", bag, *options, *more)


def test_writes_the_bases_trajectory_in_the_map_and_a_picture(tmp_path, capfd):
    done = localize(capfd, tmp_path, scans()[0], "--mounting", "1 0 2 0 0 0")
    assert done.returncode == 0 and json.loads(done.stdout)["state"] == "fixed"
    stamps, poses = read_trajectory(tmp_path / "out/trajectory.tum")
    assert stamps.tolist() == [1, 2]
    assert all(pose_error(pose, scans()[2] @ make_pose(np.eye(3), [-1, 0, -2]))[1] < 0.1 for pose in poses)
    assert (tmp_path / "out/localization.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_that_is_never_found_exits_with_1_and_the_reason(tmp_path, capfd):
    done = localize(capfd, tmp_path, scans()[0][:20])
    assert done.returncode == 1 and json.loads(done.stdout)["reason"].startswith("too_few_points")
