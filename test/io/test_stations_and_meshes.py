"""Files that say more than their points: stations with poses, a viewpoint, and faces."""

import numpy as np
import pytest
from support import needs, rooms

from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import quaternion_from_rotation, transform_points
from pmc_registration.io import read_cloud, write_cloud

POSES = rooms.stance(120, -45, 0.7, roll=0.1), rooms.stance(131, -38, -2)
OWN = np.random.default_rng(0).normal(0, 5, (2, 6, 3))
CORNERS = np.array([[0, 0, 0], [2, 0, 0], [0, 1, 0], [0, 0, 3]])
FACES = np.array([[0, 1, 2], [0, 2, 3]])  # of areas 1 and 1.5


def write_ptx(path):
    with path.open("w") as file:
        for points, pose in zip(OWN, POSES, strict=True):
            file.write("4\n2\n")
            rows = np.insert(np.vstack([points, np.zeros((2, 3))]), 3, 0.5, axis=1)
            for block in (pose[:3, [3, 0, 1, 2]].T, pose.T, rows):
                np.savetxt(file, block, "%.8f")


def write_e57(path):
    with needs.module("pye57").E57(str(path), mode="w") as file:
        for points, pose in zip(OWN, POSES, strict=True):
            columns = {f"cartesian{axis}": points[:, k] for k, axis in enumerate("XYZ")}
            rotation = np.roll(quaternion_from_rotation(pose), 1)
            file.write_scan_raw(columns, rotation=rotation, translation=pose[:3, 3])


@pytest.mark.parametrize(("name", "write"), [("a.ptx", write_ptx), ("a.e57", write_e57)])
def test_each_station_is_moved_by_its_pose_and_is_its_points_viewpoint(tmp_path, name, write):
    write(path := tmp_path / name)
    points = read_cloud(path)
    assert np.allclose(points, np.vstack(list(map(transform_points, POSES, OWN))), rtol=0, atol=1e-4)
    assert np.allclose(Cloud.of(points, "").viewpoint, np.repeat([pose[:3, 3] for pose in POSES], 6, axis=0))
    path.write_bytes(path.read_bytes()[:-150])
    with pytest.raises(ValueError, match=name):
        read_cloud(path)


@pytest.mark.parametrize("in_map", [True, False])
def test_a_pcds_viewpoint_is_the_sensors_place_only_where_the_points_fit_it(tmp_path, in_map):
    scan, path = rooms.scan(rooms.furnished(0), rooms.STANCES[0]), tmp_path / "a.pcd"
    write_cloud(path, points := transform_points(POSES[0], scan) if in_map else scan)
    path.write_bytes(path.read_bytes().replace(b"VIEWPOINT 0 0 0", b"VIEWPOINT 120 -45 1.2"))
    found = read_cloud(path)
    assert np.allclose(found, points, rtol=0, atol=1e-4)
    assert np.array_equal(Cloud.of(found, "").viewpoint, [120, -45, 1.2] if in_map else None)


@pytest.mark.parametrize("name", ["a.stl", "a.obj", "a.ply"])
def test_a_mesh_stands_for_its_surface(tmp_path, name):
    needs.module("trimesh").Trimesh(CORNERS, FACES).export(tmp_path / name)
    x, _, z = Cloud.of(read_cloud(tmp_path / name), "").sampled().points.T
    assert len(x) > 10_000 and ((x == 0) | (z == 0)).all()
    assert np.mean(z == 0) == pytest.approx(0.4, abs=0.01)
