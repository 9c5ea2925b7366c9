"""The rest of a Nav2 robot, around the localisation node."""

import itertools

import numpy as np

from pmc_registration.geometry.poses import make_pose, planar_pose
from pmc_registration.streams.messages import pose_of
from support import floor, needs, ros
from support.ros_laser import LaserScan, OccupancyGrid, conversions, laser_scan, map_message

Pose = needs.module("geometry_msgs.msg").PoseWithCovarianceStamped
lifecycle = needs.module("lifecycle_msgs.srv")
Transition = needs.module("lifecycle_msgs.msg").Transition

EXTRINSICS = planar_pose(0.3, -0.1, 0.5) @ make_pose(np.eye(3), [0, 0, 0.3])
ON_THE_FLOOR, IN_THE_ROOM = planar_pose(15.6, 2.3, 1.0), planar_pose(3, 2, 0.1)
CLICK = planar_pose(0.3, -0.25, 0.26)


class Robot:
    """While it waits, it sends scans from `truth`, the base's pose. `in_room`: in the symmetric room."""

    def __init__(self, probe, in_room=False, names=("map", "odom", "base_footprint", "scan", "map")):
        self.probe, self.stamps, self.wheels = probe, itertools.count(1000, 0.1), planar_pose(30, -7, 2)
        self.frame, self.odom, self.base, self.scan_topic, self.map_topic = names
        self.poses = probe.listen(Pose, "amcl_pose")
        probe.send_transform(EXTRINSICS, self.base, "laser")
        probe.publisher(self.scan_topic, ros.BEST_EFFORT, LaserScan)
        self.move(in_room)
        self.show(floor.room_grid() if in_room else floor.grid())

    def move(self, to_room):
        self.truth, self.walls = (IN_THE_ROOM, floor.room()) if to_room else (ON_THE_FLOOR, None)

    def show(self, grid):
        self.probe.publisher(self.map_topic, ros.LATCHED, OccupancyGrid).publish(map_message(grid))

    def start(self, **parameters):
        self.node = self.probe.start("localization_node", autostart_node="true", time_budget=0, **parameters)
        return self

    def change(self, *steps):
        requests = (Transition(id=getattr(Transition, f"TRANSITION_{step.upper()}")) for step in steps)
        kind = lifecycle.ChangeState
        return [
            self.probe.call(kind, "amcl/change_state", kind.Request(transition=one)).success
            for one in requests
        ]

    def hint(self, pose, frame=None):
        """As the simple commander sends it: with no stamp and no covariance."""
        header = ros.Header(frame_id=frame or self.frame)
        return Pose(header=header, pose=conversions.pose_with_covariance(pose, np.zeros(36)))

    def step(self):
        self.stamp = next(self.stamps)
        self.probe.send_transform(self.wheels, self.odom, self.base, self.stamp)
        self.probe.publisher(self.scan_topic).publish(
            laser_scan(self.truth @ EXTRINSICS, self.stamp, self.walls)
        )

    def wait(self, condition, what="the condition"):
        return self.probe.wait(condition, what, self.step)

    @property
    def corrections(self):
        return [one for one in self.probe.transforms if one.child_frame_id == self.odom]

    def forget(self):
        self.poses.clear()
        self.probe.transforms.clear()

    def assert_found(self, on_tf=True):
        """All that has come since `forget` is right."""
        self.wait(lambda: self.poses and (self.corrections or not on_tf), "amcl_pose and map -> odom")
        poses = [*map(pose_of, self.poses), *(pose_of(one) @ self.wheels for one in self.corrections)]
        assert all(floor.is_near(pose, self.truth) and abs(pose[2, 3]) < 1e-9 for pose in poses)
        assert {one.header.frame_id for one in self.poses + self.corrections} == {self.frame}

    def status(self, start):
        return self.probe.status(
            "localization", lambda one: one.message.startswith(start), meanwhile=self.step
        )

    def assert_silent(self, status):
        """From the first such status to the next."""
        self.status(status)
        self.forget()
        self.status(status)
        assert not self.poses and not self.corrections
