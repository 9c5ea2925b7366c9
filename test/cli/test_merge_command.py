"""pmc-registration merge."""

import json

import numpy as np
import pytest
from scipy.ndimage import label
from support import floor, needs
from support.cluster import local_cluster
from support.command import assert_bad_input, call
from support.drive_bags import write_drive
from support.loops import pose, roundabout
from support.runs import PIECES, save_runs

import pmc_registration as pmc
from pmc_registration.geometry.grids import FREE, OCCUPIED, UNKNOWN, Grid
from pmc_registration.geometry.poses import invert, pose_error
from pmc_registration.io import load_cloud, map_yaml
from pmc_registration.mapping.mosaic import mosaic


@pytest.fixture
def clouds(tmp_path):
    needs.module("open3d")
    (folder := tmp_path / "clouds").mkdir()
    for row in (0, 3, 6):
        pmc.write_cloud(folder / f"station{row}.ply", roundabout().scans[row])
    return folder


def inputs_in(folder):
    return json.loads((folder / "poses.json").read_text())["inputs"]


def test_a_folder_of_clouds_gives_poses_a_cloud_and_a_report(clouds, tmp_path, capfd):
    done, truth = call(capfd, "merge", clouds, "-o", out := tmp_path / "out"), roundabout().truth
    assert done.returncode == 0 and "3 of 3 placed" in done.stdout
    for record, row in zip(inputs_in(out), (0, 3, 6), strict=True):
        assert pose_error(np.array(record["transform"]), invert(truth[0]) @ truth[row])[1] < 0.05
    assert len(pmc.read_cloud(out / "map.pcd")) == sum(len(roundabout().scans[row]) for row in (0, 3, 6))
    assert "data:image/png" in (out / "report.html").read_text()


def test_the_status_says_that_one_stays_out_and_a_cluster_gives_the_same(clouds, tmp_path, capfd):
    pmc.write_cloud(clouds / "station9.ply", roundabout(1).scans[20])
    here = call(capfd, "merge", clouds, "-o", tmp_path / "out", "--json")
    assert here.returncode == 1
    assert [one["accepted"] for one in json.loads(here.stdout)["inputs"]] == [True, True, True, False]
    with local_cluster() as cluster:
        flags = "--json", "--scheduler", cluster.scheduler_address
        assert call(capfd, "merge", clouds, "-o", tmp_path / "out", *flags).stdout == here.stdout


def test_where_nothing_fits_no_earlier_map_is_left(clouds, tmp_path, capfd):
    pmc.write_cloud(other := tmp_path / "other.pcd", roundabout(1).scans[20])
    out = tmp_path / "out"
    assert call(capfd, "merge", clouds, "-o", out).returncode == 0
    done = call(capfd, "merge", clouds / "station0.ply", other, "-o", out)
    assert done.returncode == 1 and sorted(one.name for one in out.iterdir()) == [
        "earlier_1",
        "poses.json",
        "report.html",
    ]
    assert (out / "earlier_1/map.pcd").exists() and "moved to" in done.stderr


def test_runs_are_merged_even_if_the_first_is_a_stranger(tmp_path, capfd):
    *own, stranger = (path.parent for path in save_runs(tmp_path))
    done, drive = call(capfd, "merge", stranger, *own, "-o", out := tmp_path / "out"), roundabout()
    assert (
        done.returncode == 1 and "3 of 4 placed" in done.stdout and "left out" in done.stdout.splitlines()[0]
    )
    for record, rows in zip(inputs_in(out)[1:], PIECES, strict=True):
        assert (
            pose_error(np.array(record["transform"]), invert(drive.truth[0]) @ drive.truth[rows[0]])[1] < 0.5
        )
    merged = pmc.LoopCloser.load(out / "keyframes.npz")
    assert merged.in_map().all() and drive.fitted_error(*merged.trajectory()) < 0.1
    assert load_cloud(out / "map.yaml").grid.free.any()


def test_a_run_that_is_not_tied_to_the_loaded_one_ends_with_status_1(tmp_path, capfd):
    write_drive(tmp_path / "bag", 6)
    flags = "--load", save_runs(tmp_path)[-1], "-o", tmp_path / "out"
    assert call(capfd, "loops", tmp_path / "bag", *flags).returncode == 1


def test_grids_give_a_grid(tmp_path, capfd):
    grid, frames = floor.grid(), [np.eye(4), pose(7, -3, 0, 0.7)]
    width = grid.cells.shape[1]
    for k, unseen in enumerate([slice(4 * width // 5, None), slice(width // 5)]):
        (cells := grid.cells.copy())[:, unseen] = UNKNOWN
        map_yaml.write_grid(tmp_path / f"wing{k}.yaml", Grid(cells, grid.resolution, frames[k] @ grid.origin))
    out = tmp_path / "out"
    assert call(capfd, "merge", tmp_path, "-o", out).returncode == 0
    assert np.less(pose_error(np.array(inputs_in(out)[1]["transform"]), invert(frames[1])), (0.3, 0.1)).all()
    whole, *parts = (load_cloud(one).grid.free.sum() for one in (out / "map.yaml", *tmp_path.glob("*.yaml")))
    assert max(parts) < whole < sum(parts)


def test_a_rotated_wall_has_no_gaps_and_a_later_grid_clears_what_has_gone():
    cells = np.full((60, 60), FREE, np.int8)
    earlier = cells.copy()
    cells[:, 30], earlier[10:13, 10:13] = OCCUPIED, OCCUPIED
    rotated = mosaic(
        [(Grid(cells[:1, :1], 0.05, np.eye(4)), pose(-9)), (Grid(cells, 0.05, np.eye(4)), pose(yaw=0.6))]
    )
    assert label(rotated.free)[1] == 3
    assert np.array_equal(
        mosaic([(Grid(one, 0.05, np.eye(4)), np.eye(4)) for one in (earlier, cells)]).cells, cells
    )


def test_bad_input(clouds, tmp_path, capfd):
    pmc.LoopCloser().save(run := tmp_path / "run.npz")
    for words, cause in [
        ([clouds, run], "one kind at a time"),
        ([run], "two or more"),
        ([clouds, clouds / "station0.ply"], "twice"),
        ([clouds, tmp_path / "absent.pcd"], "absent.pcd"),
        ([clouds, "-o", clouds], "holds inputs"),
    ]:
        assert_bad_input(call(capfd, "merge", "-o", tmp_path / "out", *words), cause)
