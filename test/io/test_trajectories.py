import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.fuzz import survives

from pmc_registration.geometry.poses import make_pose
from pmc_registration.io.trajectories import read_trajectory, write_tum

POSE = make_pose(Rotation.from_quat([0, 0, 0.6, 0.8]).as_matrix(), [1.5, -2, 3])
TUM = "1700000000.5 1.5 -2 3 0 0 0.6 0.8\n"
KITTI = "0.28 -0.96 0 1.5 0.96 0.28 0 -2 0 0 1 3\n"
STAMPED = {
    "tum": ("# timestamp tx ty tz qx qy qz qw\n\n" + TUM).encode(),
    "utf-16": TUM.encode("utf-16"),
    "spreadsheet": ("Fahrt über Köln\r\n" + TUM.replace(" ", ";").replace(".", ",")).encode("cp1252"),
    "named in any order": b"QW,QX,QY,QZ,X,Y,Z,Time\n0.8,0,0,0.6,1.5,-2,3,1700000000.5\n",
    "euroc": b"#timestamp [ns], p_RS_R_x [m], p_RS_R_y [m], p_RS_R_z [m], q_RS_w [], q_RS_x [], q_RS_y [], "
    b"q_RS_z [], v [m/s]\n1700000000500000000,1.5,-2,3,0.8,0,0,0.6,9\n",
    "stamped matrix": f"1700000000.5 {KITTI}".encode(),
}


def read(folder, content):
    (folder / "poses.txt").write_bytes(content)
    return read_trajectory(folder / "poses.txt")


@pytest.mark.parametrize("form", STAMPED)
def test_pose_files_as_people_save_them_give_the_same_pose(tmp_path, form):
    stamps, poses = read(tmp_path, STAMPED[form])
    np.testing.assert_allclose(stamps, [1700000000.5], rtol=0, atol=1e-6)
    np.testing.assert_allclose(poses, [POSE], atol=1e-12)


@pytest.mark.parametrize("text", [KITTI, KITTI.replace("\n", " 0 0 0 1\n")])
def test_a_matrix_has_no_stamp(tmp_path, text):
    stamps, poses = read(tmp_path, text.encode())
    assert stamps is None
    np.testing.assert_allclose(poses, [POSE], atol=1e-12)


def test_what_is_written_reads_back(tmp_path):
    poses = [
        make_pose(rotation.as_matrix(), [612345.678, 5412345.678, 1])
        for rotation in Rotation.random(20, random_state=0)
    ]
    stamps = 1.7e9 + np.arange(20) / 7
    write_tum(tmp_path / "a.tum", stamps, poses)
    np.savetxt(tmp_path / "a.txt", np.array(poses)[:, :3].reshape(-1, 12))
    assert np.array_equal(read_trajectory(tmp_path / "a.tum")[0], stamps)
    for name in ("a.tum", "a.txt"):
        np.testing.assert_allclose(read_trajectory(tmp_path / name)[1], poses, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 2 3 4 5\n", "line 1 has 5 values, but a pose has 8"),
        (TUM + "\n1 0 0 0.6 0.8 1.5 -2 3\n", "line 3: the quaternion has length"),
        (TUM + TUM.replace("-2", "nan"), "line 2: a value is missing"),
        (TUM + TUM[:20], "line 2 has 3 values where 8"),
        (KITTI.replace(" 1 3", " -1 3"), "line 1: the pose must be a rigid motion"),
        ("t x y z qx qy qz w2\n" + TUM, "no column qw"),
        ("# nothing yet\n", "empty"),
    ],
)
def test_a_bad_pose_file_is_refused_with_the_cause(tmp_path, text, cause):
    with pytest.raises(ValueError, match=cause):
        read(tmp_path, text.encode())


def test_fuzzed_pose_files_give_rigid_motions_or_a_value_error(tmp_path):
    for content in [*STAMPED.values(), KITTI.encode() * 3]:
        for _, poses in survives(read_trajectory, tmp_path / "poses.txt", content, 150):
            np.testing.assert_allclose(np.linalg.det(poses[:, :3, :3]), 1)
