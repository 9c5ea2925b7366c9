"""Stations, meshes, and text whose first columns are no coordinates."""

import numpy as np
import pytest

import pmc_registration as pmc
from pmc_registration.geometry.notes import notes_of, surface_of
from pmc_registration.geometry.poses import planar_pose, transform_points

POINTS = np.random.default_rng(0).uniform(-9, 9, (60, 3)).round(3)


def test_each_ptx_station_has_its_own_pose_and_viewpoint(tmp_path):
    poses = [planar_pose(5, 1, 0.5), planar_pose(-3, 2, 2)]
    with open(tmp_path / "a.ptx", "w") as file:
        for pose in poses:
            file.write("61\n1\n")
            for block in (pose[:3, [3, 0, 1, 2]].T, pose.T, np.c_[np.r_[POINTS, [[0, 0, 0]]], [0.5] * 61]):
                np.savetxt(file, block)
    points = pmc.read_cloud(tmp_path / "a.ptx")
    assert np.allclose(points, np.vstack([transform_points(pose, POINTS) for pose in poses]))
    assert np.allclose(notes_of(points).viewpoint[[0, -1]], [[5, 1, 0], [-3, 2, 0]])


def test_a_mesh_stands_for_its_surface(tmp_path):
    corners = ["0 0 0", "1 0 0", "0 1 0"]
    (tmp_path / "a.obj").write_text("".join(f"v {one}\n" for one in corners) + "f 1 2 3\n")
    head = ["ply", "format ascii 1.0", "element vertex 3", *(f"property float {axis}" for axis in "xyz")]
    head += ["element face 1", "property list uchar int vertex_indices", "end_header"]
    (tmp_path / "a.ply").write_text("\n".join([*head, *corners, "3 0 1 2\n"]))
    for name in ("a.obj", "a.ply"):
        points = surface_of(pmc.read_cloud(tmp_path / name))
        assert len(points) > 1000 and np.allclose(points.mean(axis=0), [1 / 3, 1 / 3, 0], atol=0.01)


@pytest.mark.parametrize(
    "first", [1.7e9 + np.arange(60) / 1e5, np.arange(60) / 600, 100 + 3.0 * np.arange(60)]
)
def test_an_unnamed_column_of_stamps_or_numbers_is_not_taken_for_x(tmp_path, first):
    np.savetxt(tmp_path / "a.txt", np.c_[first, POINTS], "%.6f")
    with pytest.raises(ValueError, match="add a header"):
        pmc.read_cloud(tmp_path / "a.txt")


def test_points_that_are_sorted_by_x_are_still_read(tmp_path):
    points = POINTS[np.argsort(POINTS[:, 0])]
    np.savetxt(tmp_path / "a.txt", np.c_[points, np.ones(60)])
    assert np.allclose(pmc.read_cloud(tmp_path / "a.txt"), points)


def test_columns_named_in_a_comment_and_a_line_break_in_a_cell(tmp_path):
    (tmp_path / "a.csv").write_text(
        '# ROW, X1 (mm), Y1 (mm), Z1 (mm), NOTE\n7,1,2,3,"by\nthe gate"\n8,4,5,6,a\n'
    )
    points = pmc.read_cloud(tmp_path / "a.csv")
    assert points.tolist() == [[1, 2, 3], [4, 5, 6]] and notes_of(points).unit == "millimetres"
