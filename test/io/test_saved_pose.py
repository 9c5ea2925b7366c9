import pytest

from pmc_registration.geometry.poses import planar_pose
from pmc_registration.io.saved_pose import read_pose, write_pose

OF_AMCL = "timestamp: 17.5\nframe_id: map\nx: 1.5\ny: -2.0\nz: 0.0\nyaw: 3.0\n"


def test_what_is_written_reads_back(tmp_path):
    write_pose(tmp_path / "new/pose", planar_pose(691234.5, 5335678.25, -3), "site", 5.0)
    pose, frame = read_pose(tmp_path / "new/pose")
    assert frame == "site" and pose == pytest.approx(planar_pose(691234.5, 5335678.25, -3), abs=1e-5)


@pytest.mark.parametrize("text", [OF_AMCL, f"version: 1\n{OF_AMCL}"])
def test_amcls_file_and_version_1_are_read(tmp_path, text):
    (tmp_path / "pose").write_text(text)
    assert read_pose(tmp_path / "pose")[0] == pytest.approx(planar_pose(1.5, -2, 3))


@pytest.mark.parametrize(
    ("text", "cause"),
    [("", "no pose"), (OF_AMCL.replace("1.5", "nan"), "no pose"), (f"version: 2\n{OF_AMCL}", "version 2")],
)
def test_anything_else_is_named(tmp_path, text, cause):
    (tmp_path / "pose").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_pose(tmp_path / "pose")
