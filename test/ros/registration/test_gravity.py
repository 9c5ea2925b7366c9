"""The way down, from TF or from an IMU."""

import numpy as np
import pytest
from support import needs, ros
from support import ros_scene as scene

from pmc_registration.geometry.poses import make_pose, rotation_from_vector
from pmc_registration.ros.common.conversions import pose_message

Vector3 = needs.module("geometry_msgs.msg").Vector3
Imu = needs.module("sensor_msgs.msg").Imu
Result = needs.module("pmc_registration_interfaces.msg").RegistrationResult

ON_ITS_SIDE = make_pose(rotation_from_vector([np.pi / 2, 0, 0]), 0)


def verdicts(probe, tell):
    """For the same pair, when `tell(T_level_lidar, stamp)` says that the sensor is upright, and then not."""
    results = probe.listen(Result, "pmc_registration/result")
    probe.wait(lambda: probe.node.count_publishers(f"{probe.namespace}/pmc_registration/result"))
    scene.send_target(probe, 0)
    for count, (stamp, pose) in enumerate([(10, np.eye(4)), (20, ON_ITS_SIDE)]):
        tell(pose, stamp)
        probe.status("source")
        scene.send_source(probe, stamp)
        probe.wait(lambda count=count: results[count:])
    return [result.accepted for result in results]


def test_a_level_frame_on_tf_refuses_a_pose_that_tilts_the_cloud(probe):
    probe.publisher("/tf", kind=ros.TFMessage)
    probe.start(time_budget=0, attempts=1, gravity_frame="odom")
    assert verdicts(probe, lambda pose, at: probe.send_transform(pose, "odom", "lidar", at)) == [True, False]


@pytest.mark.parametrize("is_fused", [True, False])
def test_so_does_an_imu_through_its_extrinsics(probe, is_fused):
    def tell(T_level_lidar, stamp):
        rotation = (T_level_lidar @ ON_ITS_SIDE)[:3, :3]
        message = Imu(header=ros.Header(stamp=ros.stamp_message(stamp), frame_id="imu"))
        if is_fused:
            message.orientation = pose_message(make_pose(rotation, 0)).orientation
        else:
            message.linear_acceleration = Vector3(**dict(zip("xyz", 9.81 * rotation[2], strict=True)))
        probe.send("imu", message)

    probe.send_transform(ON_ITS_SIDE, "lidar", "imu")
    probe.start(time_budget=0, attempts=1, imu_topic="imu")
    assert verdicts(probe, tell) == [True, False]
