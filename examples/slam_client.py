"""The SLAM side of ~/register: two keyframes go out, and a pose-graph edge comes back if it can be trusted.

ros2 launch pmc_registration registration.launch.py
python3 examples/slam_client.py SOURCE TARGET
"""

import atexit
import sys

import numpy as np
import rclpy
from pmc_registration_interfaces.msg import RegistrationResult
from pmc_registration_interfaces.srv import Register
from rclpy.utilities import remove_ros_args
from scipy.spatial.transform import Rotation
from sensor_msgs_py.point_cloud2 import create_cloud_xyz32
from std_msgs.msg import Header

import pmc_registration as pmc


def g2o_edge(result: RegistrationResult, target_id: int, source_id: int) -> str:
    at, q = result.pose.pose.position, result.pose.pose.orientation
    transform = np.eye(4)
    transform[:3, :3] = Rotation.from_quat([q.x, q.y, q.z, q.w]).as_matrix()
    transform[:3, 3] = at.x, at.y, at.z
    information = pmc.g2o_information(transform, result.pose.covariance.reshape(6, 6))
    numbers = [at.x, at.y, at.z, q.x, q.y, q.z, q.w, *information[np.triu_indices(6)]]
    return f"EDGE_SE3:QUAT {target_id} {source_id} " + " ".join(f"{number:.9g}" for number in numbers)


def main() -> int | str:
    paths = remove_ros_args(sys.argv)[1:]
    if len(paths) != 2:
        return "usage: slam_client.py SOURCE TARGET"
    source, target = (
        create_cloud_xyz32(Header(frame_id="lidar"), pmc.read_cloud(path).astype(np.float32))
        for path in paths
    )

    rclpy.init()
    atexit.register(rclpy.try_shutdown)
    node = rclpy.create_node("slam_client")
    client = node.create_client(Register, "pmc_registration/register")
    if not client.wait_for_service(timeout_sec=30):
        return "pmc_registration/register is not served: is the node up, with pmc_registration_interfaces?"
    # With odometry at hand, also set has_prior and prior.
    future = client.call_async(Register.Request(source=source, target=target, time_budget=10.0))
    rclpy.spin_until_future_complete(node, future, timeout_sec=60)
    if not future.done():
        return "the node did not answer"

    result = future.result().result
    if not result.accepted:
        return f"no edge: {result.reason}"
    print(g2o_edge(result, target_id=0, source_id=1))
    return 0


if __name__ == "__main__":
    sys.exit(main())
