from types import SimpleNamespace as Fields

import numpy as np
import pytest

from pmc_registration.geometry.poses import invert
from pmc_registration.simulation import sensor_pose
from pmc_registration.streams.transform_tree import TransformTree

MOUNT, CAMERA = sensor_pose(0.5, yaw=np.pi), sensor_pose(1, 2, 0.3)


@pytest.fixture
def tree():
    tree = TransformTree(history=10)
    tree.add("/base", "/lidar", MOUNT)
    tree.add("base", "camera", CAMERA)
    tree.add("odom", "base", sensor_pose(4, yaw=-3.0), 102.0)
    tree.add("odom", "base", sensor_pose(2, yaw=3.0), 100.0)
    return tree


def test_joins_frames_through_their_common_parent(tree):
    np.testing.assert_allclose(tree.lookup("camera", "/lidar", 5.0), invert(CAMERA) @ MOUNT, atol=1e-12)


def test_interpolates_along_the_shortest_turn(tree):
    np.testing.assert_allclose(
        tree.lookup("odom", "lidar", 101.0), sensor_pose(3, yaw=np.pi) @ MOUNT, atol=1e-12
    )


def test_without_a_stamp_gives_the_latest(tree):
    np.testing.assert_allclose(tree.lookup("odom", "base"), sensor_pose(4, yaw=-3.0))


def test_names_what_is_missing(tree):
    tree.add("map", "island", np.eye(4))
    with pytest.raises(LookupError, match="no frame 'radar'; its frames are: base, camera"):
        tree.lookup("base", "radar")
    with pytest.raises(LookupError, match="does not join 'island' to 'base'"):
        tree.lookup("base", "island")
    with pytest.raises(LookupError, match=r"from 100.000 to 102.000 s, not at 103"):
        tree.lookup("odom", "lidar", 103.0)


def test_forgets_what_is_old_and_starts_afresh_when_time_jumps_back(tree):
    tree.add("odom", "base", np.eye(4), 111.0)
    with pytest.raises(LookupError, match="from 102"):
        tree.lookup("odom", "base", 101.0)
    tree.add("odom", "base", CAMERA, 1.0)
    np.testing.assert_allclose(tree.lookup("odom", "base"), CAMERA)


def test_a_cycle_does_not_hang(tree):
    tree.add("lidar", "odom", np.eye(4))
    with pytest.raises(LookupError):
        tree.lookup("elsewhere", "base")


def test_takes_messages_and_ignores_a_transform_without_rotation(tree):
    def transform(child, w):
        motion = Fields(translation=Fields(x=1, y=2, z=3), rotation=Fields(x=0, y=0, z=0, w=w))
        header = Fields(frame_id="base", stamp=Fields(sec=7, nanosec=500_000_000))
        return Fields(header=header, child_frame_id=child, transform=motion)

    tree.add_message(Fields(transforms=[transform("lidar", 0), transform("arm", 1)]), static=False)
    assert tree.lookup("base", "arm", 7.5)[:3, 3].tolist() == [1, 2, 3]
    np.testing.assert_allclose(tree.lookup("base", "lidar"), MOUNT)


@pytest.mark.parametrize("when", [103.0, None])
def test_a_frame_that_gets_a_new_parent_keeps_its_past(when):
    tree = TransformTree(history=None)
    tree.add("base", "lidar", MOUNT)
    for stamp in 100.0, 102.0:
        tree.add("odom", "base", sensor_pose(stamp - 100), stamp)
    tree.add("dock", "base", CAMERA, when)
    tree.add("shelf", "lidar", CAMERA)
    assert tree.lookup("odom", "lidar", 101.0) == pytest.approx(sensor_pose(1) @ MOUNT)
    assert tree.lookup("odom", "base", 102.0) == pytest.approx(sensor_pose(2))
    assert tree.lookup("dock", "base", 103.0) == pytest.approx(CAMERA)
    with pytest.raises(LookupError, match="does not join"):
        tree.lookup("odom", "base", 103.0)
