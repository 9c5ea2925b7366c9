"""The launch files under the real `ros2 launch`, with this package installed or overlaid."""

import shutil
import subprocess
import sys

import numpy as np
import pytest
from support import floor, ros, ros_laser
from support import ros_scene as scene

from pmc_registration.io.bags import Bag
from pmc_registration.io.map_yaml import write_grid
from pmc_registration.streams.messages import stamp_of

ros.from_installation("ros2launch")
tf2_ros = ros.from_installation("tf2_ros")
FILES = ["registration", "relocalization", "calibration", "bag_replay"]


@pytest.fixture
def probe(tmp_path):
    with ros.Probe(tmp_path, shared=True) as probe:
        yield probe


def command(name, *arguments):
    return [shutil.which("ros2"), "launch", ros.ROOT / f"launch/{name}.launch.py", *arguments]


@pytest.fixture(autouse=True)
def installed():
    if subprocess.run(["ros2", "pkg", "prefix", "pmc_registration"], capture_output=True).returncode:
        pytest.skip("needs pmc_registration in the ament index, as after colcon build")


@pytest.mark.parametrize("name", FILES)
def test_every_argument_is_described(name):
    shown = subprocess.run(command(name, "--show-args"), capture_output=True, text=True, check=True).stdout
    assert all(f"'{argument}':" in shown for argument in ("bag", "rviz", "use_sim_time", "time_budget"))
    assert "no description given" not in shown


def test_two_sensors_give_a_transform_that_tf2_ros_looks_up(probe):
    buffer = tf2_ros.Buffer()
    listener = tf2_ros.TransformListener(buffer, probe.node)
    launch = probe.ready(
        probe.run(command("registration", "source:=/front", "target:=/rear", "time_budget:=60"))
    )
    for topic, points in zip(("front", "rear"), scene.street(), strict=False):
        probe.send(topic, ros.cloud(points, 7, topic))
    when = ros.rclpy.time.Time(seconds=7)
    probe.wait(lambda: buffer.can_transform("rear", "front_registered", when))
    scene.assert_near(buffer.lookup_transform("rear", "front_registered", when))
    del listener
    assert launch.stop() == 0 and "process has finished cleanly" in launch.log


def test_relocalization_finds_the_base_in_a_map_file(probe, tmp_path):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    np.save(tmp_path / "the map.npy", scene.street()[1])
    poses = probe.listen(PoseWithCovarianceStamped, "/robot/initialpose")
    probe.send_transform(np.eye(4), "base_link", "lidar")
    arguments = [f"map_file:={tmp_path}/the map.npy", "namespace:=robot", "source:=/points", "time_budget:=0"]
    probe.ready(probe.run(command("relocalization", *arguments)))
    probe.send("points", ros.cloud(scene.street()[0], 3))
    scene.assert_near(probe.wait(lambda: poses)[0])


@pytest.mark.parametrize("key", ["pmc_registration", "/**"])
def test_an_argument_outranks_the_parameter_file(probe, tmp_path, key):
    from rcl_interfaces.srv import GetParameters

    (tmp_path / "mine.yaml").write_text(f"{key}: {{ros__parameters: {{threads: 3, attempts: 2}}}}")
    probe.ready(probe.run(command("registration", f"params_file:={tmp_path}/mine.yaml", "threads:=1")))
    got = probe.call(
        GetParameters, "pmc_registration/get_parameters", GetParameters.Request(names=["threads", "attempts"])
    )
    assert [value.integer_value for value in got.values] == [1, 2]


def test_a_real_bag_replays_on_its_own_clock(probe, data):
    player = f"player:={sys.executable} {ros.ROOT}/test/support/play_bag.py"
    topics = [f"{name}:=/luminar_pointcloud" for name in ("source", "target")]
    probe.ready(
        probe.run(command("bag_replay", f"bag:={data}/files/luminar_ros1.bag", "loop:=true", player, *topics))
    )
    probe.wait(lambda: probe.transforms)
    probe.status("registration")
    with Bag(data / "files/luminar_ros1.bag") as bag:
        recorded = next(bag.messages(["/luminar_pointcloud"])).time
    assert abs(stamp_of(probe.diagnostics[-1]) - recorded) < 60


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["bag_replay"], "'bag'"),
        (["bag_replay", "bag:=/no/bag"], "/no/bag does not exist"),
        (["registration", "threads:=all"], "threads must be a whole number"),
    ],
)
def test_a_bad_argument_is_named(probe, arguments, cause):
    launch = probe.run(command(*arguments))
    assert launch.popen.wait(ros.HANG_GUARD) != 0 and cause in launch.log


def test_a_laser_is_found_in_nav2s_map(probe):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    poses, truth = probe.listen(PoseWithCovarianceStamped, "/initialpose"), floor.drive()[0][20]
    probe.send_transform(np.eye(4), "base_link", "laser")
    probe.publisher("map", ros.LATCHED, ros_laser.OccupancyGrid).publish(ros_laser.map_message())
    probe.ready(probe.run(command("relocalization", "source:=/scan", "target:=/map")))
    probe.wait(lambda: poses, meanwhile=lambda: probe.send("scan", ros_laser.laser_scan(truth, 3)))
    scene.assert_near(poses[0], truth)


@pytest.mark.parametrize("namespace", ["", "robot1"])
def test_localization_starts_what_nav2s_does_with_the_users_parameters(probe, tmp_path, namespace):
    from rcl_interfaces.srv import GetParameters

    for package in ("nav2_map_server", "nav2_lifecycle_manager"):
        if subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True).returncode:
            pytest.skip(f"needs {package}")
    write_grid(tmp_path / "map.yaml", floor.grid())
    (tmp_path / "nav2.yaml").write_text("amcl: {ros__parameters: {base_frame_id: chassis, max_particles: 9}}")
    arguments = [f"map:={tmp_path}/map.yaml", f"params_file:={tmp_path}/nav2.yaml", "use_composition:=True"]
    probe.ready(
        probe.run(command("localization", *arguments, *[f"namespace:={namespace}"] * bool(namespace)))
    )
    request = GetParameters.Request(names=["base_frame_id"])
    got = probe.call(GetParameters, f"{namespace}/amcl/get_parameters".lstrip("/"), request)
    assert got.values[0].string_value == "chassis"
    probe.status("localization", lambda status: status.message.startswith("no scans"))


@pytest.mark.parametrize("name", ["registration", "loop_closure", "localization"])
def test_our_defaults_do_not_reach_a_file_that_is_included_later(name):
    from launch.actions import IncludeLaunchDescription, OpaqueFunction

    from launch import LaunchContext

    def visit(entity):
        for inner in [] if isinstance(entity, OpaqueFunction) else entity.visit(context) or []:
            visit(inner)

    context = LaunchContext()
    visit(
        IncludeLaunchDescription(
            str(ros.ROOT / f"launch/{name}.launch.py"), launch_arguments=[("rviz", "false")]
        )
    )
    assert dict(context.launch_configurations) == {"rviz": "false"}
