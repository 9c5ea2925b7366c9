import itertools

import numpy as np
import pytest
from support import needs, ros
from support import ros_scene as scene
from support.aisles import ORIGIN, corridor_map, in_corridor

from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector
from pmc_registration.streams.clouds import cloud_of
from pmc_registration.streams.messages import pose_of, stamp_of

Pose = needs.module("geometry_msgs.msg").PoseWithCovarianceStamped
PoseArray = needs.module("geometry_msgs.msg").PoseArray
Trigger = needs.module("std_srvs.srv").Trigger
Result = needs.module("pmc_registration_interfaces.msg").RegistrationResult

T_BASE_LIDAR = make_pose(rotation_from_vector([0, 0, np.pi]), [-1.2, 0.2, 1.5])


@pytest.fixture
def map_file(tmp_path):
    np.save(tmp_path / "map.npy", scene.street()[1])
    return tmp_path / "map.npy"


def scan_until(probe, condition, stamps):
    return probe.wait(condition, meanwhile=lambda: scene.send_source(probe, next(stamps)), period=0.3)


def test_a_robot_is_found_once_in_a_map_file_and_again_on_request(probe, map_file):
    poses, results = probe.listen(Pose, "initialpose"), probe.listen(Result, "pmc_registration/result")
    node = probe.start(time_budget=0, relocalize="once", map_file=map_file, map_frame="site")
    stamps = itertools.count(1)
    scan_until(probe, lambda: "base_link" in node.log, stamps)
    assert "no transform between lidar and base_link" in probe.status("registration").message and not poses

    probe.send_transform(T_BASE_LIDAR, "base_link", "lidar")
    (pose,) = scan_until(probe, lambda: poses, stamps)
    assert pose.header.frame_id == "site"
    scene.assert_near(pose, scene.street()[2] @ invert(T_BASE_LIDAR))
    assert probe.wait(lambda: [one for one in results if one.source_header.stamp == pose.header.stamp])
    covariance = pose.pose.covariance.reshape(6, 6)
    assert np.array_equal(covariance, np.diag(np.diag(covariance))) and (np.diag(covariance) > 0).all()
    assert np.diag(covariance)[[0, 1, 5]] == pytest.approx(np.square([0.05, 0.05, 0.03]))

    solved = len(results)
    scene.send_source(probe, last := next(stamps))
    probe.status("source", lambda status: ros.values(status)["received"] == str(last))
    assert (len(poses), len(results)) == (1, solved)
    assert probe.call(Trigger, "pmc_registration/relocalize").success
    assert stamp_of(probe.wait(lambda: poses[1:])[0]) == last

    shown = probe.listen(ros.PointCloud2, "pmc_registration/map", ros.LATCHED)
    assert np.allclose(cloud_of(probe.wait(lambda: shown)[0]).points, scene.street()[1], atol=1e-4)


def test_on_request_waits_to_be_asked_and_keeps_looking_after_a_refusal(probe):
    poses, results = probe.listen(Pose, "initialpose"), probe.listen(Result, "pmc_registration/result")
    probe.publisher("target", ros.LATCHED).publish(ros.cloud(scene.street()[1], 0, "map"))
    probe.start(time_budget=0, relocalize="on_request", base_frame="lidar")
    scene.send_source(probe, 1)
    scene.send_source(probe, 2, scene.SPECKS)
    probe.status("source", lambda status: ros.values(status)["received"] == "2")
    assert "resting" in probe.status("registration").message and not results
    probe.call(Trigger, "pmc_registration/relocalize")
    assert not probe.wait(lambda: results)[0].accepted and not poses
    scene.send_source(probe, 3)
    scene.assert_near(probe.wait(lambda: poses)[0])


def test_map_to_odom_uses_the_odometry_of_the_scans_time_also_after_a_jump_back(probe, map_file):
    probe.send_transform(T_BASE_LIDAR, "base_link", "lidar")
    probe.start(time_budget=0, relocalize="track", publish_map_to_odom="true", map_file=map_file)
    for first, speed in ((1000, 2.0), (10, -3.0)):
        stamps, fixes = itertools.count(first), []

        def odometry(time, first=first, speed=speed):
            return make_pose(rotation_from_vector([0, 0, 0.7]), [speed * (time - first) + 10 * speed, 4, 0])

        def drive(stamps=stamps, odometry=odometry, fixes=fixes):
            stamp = next(stamps)
            for time in (stamp - 0.25, stamp + 0.5):
                probe.send_transform(odometry(time), "odom", "base_link", time)
            scene.send_source(probe, stamp)
            scene.transform_at(probe, stamp)
            probe.idle(0.3)
            sent = [one for one in probe.transforms if one.child_frame_id == "odom"][-1:]
            truth = scene.street()[2] @ invert(odometry(stamp) @ T_BASE_LIDAR)
            fixes += [one for one in sent if scene.is_near(one, truth)]

        probe.wait(lambda fixes=fixes: fixes, "map -> odom", meanwhile=drive)
        assert fixes[0].header.frame_id == "map"

    probe.transforms.clear()
    repeats = probe.wait(lambda: len(probe.transforms) > 3 and probe.transforms)
    assert len({stamp_of(one) for one in repeats}) == len(repeats)
    assert abs(stamp_of(repeats[-1]) - probe.node.get_clock().now().nanoseconds / 1e9) < 30


def test_a_late_subscriber_gets_the_pose_of_the_present_even_beside_another(probe, map_file):
    def at(x):
        return ORIGIN @ make_pose(np.eye(3), [x, 0, 0])

    def drive():
        stamp = next(stamps)
        for time, x in ((stamp, 0), (stamp + 0.5, 2)):
            probe.send_transform(at(x), "odom", "base_link", time)
        probe.idle(0.1)
        scene.send_source(probe, stamp)
        scene.transform_at(probe, stamp)
        probe.idle(0.3)

    stamps, early = itertools.count(1), probe.listen(Pose, "initialpose")
    probe.send_transform(T_BASE_LIDAR, "base_link", "lidar")
    probe.start(time_budget=0, relocalize="once", map_file=map_file)
    probe.wait(lambda: probe.publisher("/tf", kind=ros.TFMessage).get_subscription_count() > 1)
    drive()
    T_map_odom = scene.street()[2] @ invert(at(0) @ T_BASE_LIDAR)
    scene.assert_near(probe.wait(lambda: early)[0], T_map_odom @ at(2))
    assert stamp_of(early[0]) == 1.5

    probe.send_transform(at(9), "odom", "base_link", 3)
    late = probe.listen(Pose, "initialpose")
    scene.assert_near(probe.wait(lambda: late)[0], T_map_odom @ at(9))
    assert stamp_of(late[0]) == 3 and late[0].pose.covariance[0] > early[0].pose.covariance[0]


def test_shows_the_hypotheses_until_driving_decides_and_withdraws_a_fix_that_is_lost(probe, tmp_path):
    (tmp_path / "tiles").mkdir()
    for k, tile in enumerate(np.array_split(corridor_map(), 3)):
        np.save(tmp_path / f"tiles/{k}.npy", tile)
    poses, hypotheses = probe.listen(Pose, "initialpose"), probe.listen(PoseArray, "pmc_registration/rivals")
    options = {"relocalize": "track", "publish_map_to_odom": "true", "base_frame": "lidar"}
    probe.start(time_budget=0, map_file=tmp_path / "tiles", **options)
    probe.wait(lambda: probe.publisher("/tf", kind=ros.TFMessage).get_subscription_count() > 1)

    def drive(places, kidnapped=0):
        for x in places:
            probe.send_transform(ORIGIN @ in_corridor(x)[1], "odom", "lidar", x)
            probe.idle(0.1)
            scene.send_source(probe, x, in_corridor(x + kidnapped)[0])
            probe.wait(lambda x=x: scene.at(hypotheses, x))
        return probe.status("localization").message

    assert drive([22]) == "searching" and len(hypotheses[-1].poses) > 3 and not poses
    assert drive([23, 24, 25]) == "fixed" and not hypotheses[-1].poses
    scene.assert_near(poses[0], in_corridor(stamp_of(poses[0]))[1])
    scene.assert_near([one for one in probe.transforms if one.child_frame_id == "odom"][-1], invert(ORIGIN))
    assert drive([26, 27, 28], kidnapped=30) == "lost"
    probe.transforms.clear()
    probe.idle(0.3)
    assert not probe.transforms


def test_a_large_map_gets_the_time_to_be_described_once_even_when_republished(probe):
    results = probe.listen(Result, "pmc_registration/result")
    node = probe.start(time_budget=0.001, pairing="latest")
    dense = np.tile(scene.street()[1], (20, 1))
    dense += np.random.default_rng(0).normal(0, 0.01, dense.shape)
    for stamp in (1, 2):
        scene.send_target(probe, stamp, dense)
        probe.status("target", lambda status, count=str(stamp): ros.values(status)["received"] == count)
        scene.send_source(probe, stamp)
        probe.wait(lambda count=stamp: len(results) == count)
    scene.assert_near(results[0])
    assert results[0].accepted and results[1].timed_out
    assert node.log.count("describing the map") == 1


def test_a_map_far_from_its_origin_is_shown_in_float32_in_a_frame_near_it(probe, tmp_path):
    points = scene.street()[1] + [612_345.678, 5_412_345.678, 300]
    np.save(tmp_path / "far.npy", points)
    probe.start(map_file=tmp_path / "far.npy")
    shown = probe.listen(ros.PointCloud2, "pmc_registration/map", ros.LATCHED)
    static = probe.listen(ros.TFMessage, "/tf_static", ros.LATCHED)
    probe.wait(lambda: shown and static)
    (link,) = static[0].transforms
    assert (link.header.frame_id, link.child_frame_id) == ("map", shown[0].header.frame_id)
    assert {field.datatype for field in shown[0].fields} == {shown[0].fields[0].FLOAT32}
    assert np.abs(cloud_of(shown[0]).points + pose_of(link)[:3, 3] - points).max() < 1e-4
