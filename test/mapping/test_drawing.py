"""The cloud and the grid: what has moved, the way up, ramps and floors."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from support import needs
from support.loops import drive_through, pose
from support.yard import CART, PALLET, day, points_in, yard

from pmc_registration import LoopCloser
from pmc_registration.geometry.grids import FREE, OCCUPIED
from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector
from pmc_registration.io.map_yaml import read_grid
from pmc_registration.mapping.floors import floor_numbers
from scenarios.drives import Drive
from scenarios.mapping import Crowd, ramp


@functools.cache
def crowd():
    return Crowd.in_place(yard(), "64 beams", np.random.default_rng(0))


def grid_of(closer, folder, name="map.yaml"):
    assert closer.write_grid(folder / "map.yaml")
    return read_grid(folder / name)


def cells_at(grid, x, y, radius=0.1):
    (left, bottom), (right, top) = (
        ((np.add([x, y], side) - grid.origin[:2, 3]) / grid.resolution).astype(int)
        for side in (-radius, radius)
    )
    return set(grid.cells[bottom:top, left:right].ravel().tolist())


def mapped(place, sensor="64 beams", **settings):
    drive = Drive.of_place("", place, sensor, np.random.default_rng(0), 0)
    return drive_through(drive, max_candidates=0, **settings)[0]


def test_people_are_left_out_of_the_cloud_and_the_grid(tmp_path):
    closer = drive_through(crowd().drive)[0]
    kept, removed = crowd().judge_cloud(closer.merged_map(0.1))
    path, floor, missed = crowd().judge_grid(grid_of(closer, tmp_path))
    assert kept > 0.995 and removed > 0.99 and path == 1 and floor > 0.99 and missed < 0.005


def test_one_setting_keeps_them():
    closer = drive_through(crowd().drive, max_candidates=0, keep_everything=True)[0]
    assert crowd().judge_cloud(closer.merged_map(0.1))[1] < 0.05


@pytest.mark.parametrize("sensor", ["16 beams", "all round"])
def test_the_newer_day_wins(tmp_path, sensor):
    first = drive_through(day(0, sensor))[0]
    assert points_in(first.merged_map(), CART) > 10 and OCCUPIED in cells_at(
        grid_of(first, tmp_path), 12.3, 2.2
    )
    first.save(tmp_path / "keyframes.npz")
    later = replace(day(1, sensor), odometry=pose(5, -8, 0, 1) @ day(1, sensor).odometry)
    both = drive_through(later, LoopCloser.load(tmp_path / "keyframes.npz", time_budget=None))[0]
    cloud, grid = both.merged_map(), grid_of(both, tmp_path)
    assert points_in(cloud, CART) == 0 and points_in(cloud, PALLET) > 10
    assert cells_at(grid, 12.3, 2.2) == {FREE} and OCCUPIED in cells_at(grid, 16.6, 10.6)


def test_the_grid_follows_the_floor_up_a_ramp(tmp_path):
    needs.module("open3d")
    rng = np.random.default_rng(0)
    people = Crowd.in_place(replace(ramp(rng), route=[(5, 4), (45, 4)]), "64 beams", rng)
    closer = drive_through(people.drive, max_candidates=0)[0]
    path, floor, missed = people.judge_grid(grid_of(closer, tmp_path))
    assert path == 1 and floor > 0.98 and missed < 0.01 and np.array_equal(closer.levelling(), np.eye(4))


@pytest.mark.parametrize(("settings", "state"), [({}, FREE), ({"robot_height": 2.0}, OCCUPIED)])
def test_a_beam_is_an_obstacle_only_for_a_robot_that_is_taller(tmp_path, settings, state):
    place = replace(yard(), goods=[[((12, 0, 1.6), (0.3, 3, 0.3))]], route=[(3, 3.5), (18, 3.5)])
    grid = grid_of(mapped(place, grid_resolution=0.1, **settings), tmp_path)
    assert grid.resolution == 0.1 and max(cells_at(grid, 12.1, 1.5, 0.25)) == state


def test_the_edge_of_a_loading_dock_is_not_free(tmp_path):
    dock = [((0, 1.5, -1.2), (25, 12, 1.2)), ((-1, -9, -1.4), (27, 11, 0.2)), ((-1, -9, -1.2), (27, 0.2, 4))]
    structure = [one for one in yard().structure if one[0][1] >= 5 or one[1][0] == 1] + dock
    grid = grid_of(mapped(replace(yard(), structure=structure, route=[(3, 3.5), (18, 3.5)])), tmp_path)
    assert cells_at(grid, 10, 2.5) == {FREE} and FREE not in cells_at(grid, 10, 0.2, 0.5)


@pytest.mark.parametrize("tilt", [[0.3, -0.2, 0], [0, 0.04, 0], [np.pi / 2, 0, 0]])
def test_a_tilted_odometry_frame_is_kept_and_the_grid_is_level(tmp_path, tilt):
    T_odom_world = make_pose(rotation_from_vector(tilt), [1, 2, 3])
    drive = replace(day(), odometry=T_odom_world @ day().odometry)
    closer = drive_through(drive, max_candidates=0)[0]
    assert closer.trajectory()[1][0] == pytest.approx(drive.odometry[0])
    T_level_world = closer.levelling() @ T_odom_world
    assert abs(T_level_world[2, 2]) > np.cos(np.radians(0.3))
    grid = grid_of(closer, tmp_path)
    assert 250 < grid.free.sum() * grid.resolution**2 < 25 * 13


def test_each_floor_that_a_lift_serves_gets_a_grid(tmp_path):
    upstairs = Drive.of_place("", yard(1), "16 beams", np.random.default_rng(1), 1)
    closer = drive_through(day(), rows=range(12), max_candidates=0)[0]
    for row in range(11, 22):
        lifted = pose(z=4.5) @ day().odometry[11] @ invert(upstairs.odometry[11]) @ upstairs.odometry[row]
        closer.add(upstairs.scans[row], lifted, 2e9 + row)
    lower, upper = grid_of(closer, tmp_path), read_grid(tmp_path / "map_floor1.yaml")
    assert OCCUPIED in cells_at(lower, 12.3, 2.2) and cells_at(upper, 12.3, 2.2) == {FREE}


def test_a_hill_is_one_floor_and_a_spiral_is_several():
    along = np.linspace(0, 6 * np.pi, 200)
    assert not floor_numbers(np.column_stack([10 * along, 0 * along, along])).any()
    numbers = floor_numbers(np.column_stack([10 * np.cos(along), 10 * np.sin(along), along / 2]))
    assert numbers.max() >= 2 and (np.diff(numbers) >= 0).all()


@pytest.mark.parametrize("name", ["hall \N{FACTORY}.yaml", "a: b.yml"])
def test_a_grid_is_read_back_whatever_its_name(tmp_path, name):
    assert drive_through(day(), rows=range(3))[0].write_grid(tmp_path / name)
    assert read_grid(tmp_path / name).free.any()


def test_a_grid_is_not_named_as_its_image_and_a_tiny_voxel_loses_nothing(tmp_path):
    closer = drive_through(day(), rows=range(3))[0]
    with pytest.raises(ValueError, match="name of the image"):
        closer.write_grid(tmp_path / "map.pgm")
    assert len(closer.merged_map(1e-9)) > len(closer.merged_map())


@pytest.mark.parametrize("gravity", [None, [0, 0, -1]])
def test_one_wall_is_not_taken_for_the_floor(gravity):
    closer, scan = LoopCloser(), day().scans[8]
    closer.add(scan[(scan[:, 1] < -2) & (scan[:, 2] > 0)], np.eye(4), 0, gravity=gravity)
    assert len(closer) == 1 and np.array_equal(closer.levelling(), np.eye(4))
