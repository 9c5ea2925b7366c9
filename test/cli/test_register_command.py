import json
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import rooms
from support.command import assert_bad_input, call, scans
from support.poses import register

from pmc_registration import prepare
from pmc_registration.cli.summary import pose_facts
from pmc_registration.config.registration import RegistrationSettings
from pmc_registration.geometry.poses import make_pose, pose_error, transform_points
from pmc_registration.io import read_cloud, write_cloud

NO_CLOCK = ("--time-budget", 0)


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_cloud("source.ply", scans()[0])
    write_cloud("target.pcd", scans()[1])
    write_cloud("tiny.xyz", np.eye(3))
    return "source.ply", "target.pcd"


def assert_right(pose):
    angle, distance = pose_error(np.array(pose), scans()[2])
    assert angle < 1 and distance < 0.3


def test_json_has_the_pose_and_the_saved_cloud_is_aligned_by_it(files, capfd):
    done = call(capfd, "register", *files, *NO_CLOCK, "--json", "--output", "aligned.npy")
    result = json.loads(done.stdout)
    assert (done.returncode, result["accepted"], result["reason"]) == (0, True, "")
    assert_right(result["transform"])
    np.testing.assert_allclose(
        read_cloud("aligned.npy"), transform_points(np.array(result["transform"]), scans()[0])
    )


def test_the_summary_ends_with_the_command_that_publishes_the_pose(files, capfd):
    done = call(capfd, "register", *files, *NO_CLOCK, "--target-frame", "map", "--source-frame", "a; b")
    words = shlex.split(done.stdout.splitlines()[-1])
    flags = dict(zip(words[4::2], words[5::2], strict=True))
    assert done.stdout.startswith("Accepted") and words[:4] == [
        "ros2",
        "run",
        "tf2_ros",
        "static_transform_publisher",
    ]
    assert (flags["--frame-id"], flags["--child-frame-id"]) == ("map", "a; b")
    rotation = Rotation.from_quat([float(flags[f"--q{axis}"]) for axis in "xyzw"])
    assert_right(make_pose(rotation.as_matrix(), [float(flags[f"--{axis}"]) for axis in "xyz"]))


@pytest.mark.parametrize("angles", [(10, -20, 130), (0, 90, 40), (0, -90, -75)])
def test_printed_angles_are_those_of_ros(angles):
    pose = make_pose(Rotation.from_euler("xyz", angles, degrees=True).as_matrix(), 0)
    assert pose_facts(pose)["roll pitch yaw"] == " ".join(f"{angle:.2f}°" for angle in angles)


def test_a_refusal_exits_with_1_and_offers_no_command(files, capfd):
    done = call(capfd, "register", "tiny.xyz", files[1], *NO_CLOCK)
    assert (
        done.returncode == 1
        and done.stdout.startswith("Refused (too_few_points)")
        and "ros2" not in done.stdout
    )
    result = json.loads(call(capfd, "register", "tiny.xyz", files[1], *NO_CLOCK, "--json").stdout)
    assert not result["accepted"] and np.shape(result["transform"]) == (4, 4)


def test_flags_override_the_settings_file(files, capfd):
    Path("settings.yaml").write_text("voxel_size: 0.75\ntime_budget: 0\nattempts: 1\n")
    for flags, expected in (((), 0.75), (("--voxel-size", 0.9), 0.9)):
        done = call(capfd, "register", *files, "--json", "--config", "settings.yaml", *flags)
        assert json.loads(done.stdout)["voxel_size"] == expected


def test_bad_input_is_one_line_and_status_2(files, capfd, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    Path("link.ply").symlink_to(files[0])
    Path("cut.pcd").write_bytes(Path(files[1]).read_bytes()[:999])
    Path("typo.yaml").write_text("voxel: 1\n")
    Path("good.yaml").write_text("attempts: 1\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    for arguments, cause in [
        (["absent\x1b.pcd", files[1]], r"absent\x1b.pcd: No such file"),
        (["cut.pcd", files[1]], "cut.pcd: it is truncated"),
        ([files[0]], "TARGET"),
        ([*files, "--voxel-size", -1], "voxel_size must be above 0"),
        ([*files, "--voxel-size", "nan"], "voxel_size must be finite"),
        ([*files, "--threads", "many"], "--threads"),
        ([*files, "--voxelsize", 1], "--voxel-size"),
        ([*files, "--config", "typo.yaml"], "did you mean 'voxel_size'"),
        ([*files, "--config", "good.yaml", "--report", "good.yaml"], "would overwrite the input"),
        ([*files, "--output", "link.ply"], "would overwrite the input source.ply"),
        ([*files, "--output", "a.ply", "--report", "a.ply"], "two outputs"),
        ([*files, "--output", "a.obj"], "is saved as one of"),
        ([*files, "--report", "absent/a.html"], "no folder absent"),
        ([*files, "--prior", "1 2 3"], "--prior must be 6 or 7 or 12 or 16 numbers"),
        ([*files, "--prior-sigma", "1 1"], "needs --prior"),
        ([*files, "--gravity", "0 0 0"], "not zero"),
        ([*files, "--source-viewpoint", "here"], "--source-viewpoint must be 3 numbers"),
        ([*files, "--show"], "no display"),
    ]:
        assert_bad_input(call(capfd, "register", *arguments), cause)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_import_and_help_load_nothing_heavy():
    script = "import sys, pmc_registration; from pmc_registration.cli.main import run; "
    script += (
        "assert run(['--help']) == run(['register', '--help']) == 0; print(*sys.modules, file=sys.stderr)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=True
    )
    assert not {"numpy", "open3d", "rclpy", "scipy", "rosbags", "plotly", "yaml"} & set(done.stderr.split())
    assert all(command in done.stdout for command in ("register", "bag", "loops", "clique", "demo"))
    assert all(f"--{name.replace('_', '-')}" in done.stdout for name in RegistrationSettings.specs())


def test_hints_come_from_flags(files, capfd):
    def result(*flags):
        return json.loads(
            call(capfd, "register", *files, *NO_CLOCK, "--json", "--attempts", 1, *flags).stdout
        )

    near = " ".join(map(str, scans()[2][:3].ravel()))
    guided = result("--prior", near, "--gravity", "0 0 -1")
    assert guided["accepted"]
    assert_right(guided["transform"])
    assert not result("--prior", "40 0 0 0 0 0", "--prior-sigma", "0.5 0.02")["accepted"]
    assert not result("--gravity", "0 0 -1 1 0 0")["accepted"]


def test_viewpoints_come_from_flags(files, capfd):
    place = [900, -400, 30]
    clouds = [scan + place for scan in rooms.two_scans(rooms.furnished(0), *rooms.STANCES)[:2]]
    for name, points in zip(("a.npy", "b.npy"), clouds, strict=True):
        np.save(name, points)
    flags = [word for end in ("source", "target") for word in (f"--{end}-viewpoint", str(place))]
    found = json.loads(call(capfd, "register", "a.npy", "b.npy", *NO_CLOCK, "--json", *flags).stdout)
    told = register(*(prepare(points, viewpoint=place) for points in clouds))
    assert found["confidence"] == told.confidence != register(*clouds).confidence
