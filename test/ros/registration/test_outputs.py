from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import cKDTree
from support import floor, needs, ros, ros_laser
from support import ros_scene as scene

from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector, transform_points
from pmc_registration.streams.clouds import cloud_of
from pmc_registration.streams.messages import pose_of

geometry = needs.module("geometry_msgs.msg")
visualization = needs.module("visualization_msgs.msg")
interfaces = needs.module("pmc_registration_interfaces.msg")


@pytest.fixture(scope="module")
def heard(running):
    topics = {
        "pose": geometry.PoseWithCovarianceStamped,
        "inliers": visualization.MarkerArray,
        "aligned": ros.PointCloud2,
        "result": interfaces.RegistrationResult,
    }
    lists = {name: running.listen(kind, f"pmc_registration/{name}") for name, kind in topics.items()}
    running.wait(lambda: all(lists.values()), meanwhile=lambda: scene.answer(running, running.stamp()))
    return lists


@pytest.fixture
def node(running, heard):
    yield running
    running.set(publish_tf=True, invert_tf=False, child_frame="", base_frame="", show_rejected=False)


def solve(node, heard, stamp=None, **clouds):
    """Sends a pair, and returns its result and markers, which come after its /tf and pose."""
    stamp = stamp or node.stamp()
    scene.send_pair(node, stamp, **clouds)
    result = node.wait(lambda: [one for one in heard["result"] if one.source_header.stamp.sec == stamp])[-1]
    drawn = node.wait(lambda: [one for one in heard["inliers"] if one.markers[0].header.stamp.sec == stamp])[
        -1
    ]
    return result, drawn.markers


def test_an_accepted_pair_comes_out_alike_on_every_topic(node, heard):
    result, _ = solve(node, heard, stamp := node.stamp())
    transform = scene.transform_at(node, stamp)
    (pose,), (aligned,) = (
        node.wait(lambda name=name: scene.at(heard[name], stamp)) for name in ("pose", "aligned")
    )
    scene.assert_near(transform)
    assert np.allclose(pose_of(pose), pose_of(transform)) and pose.pose == result.pose
    assert np.linalg.eigvalsh(pose.pose.covariance.reshape(6, 6)).min() > 0
    assert np.allclose(
        cloud_of(aligned).points, transform_points(pose_of(pose), scene.street()[0]), atol=1e-3
    )
    assert pose.header == aligned.header == transform.header == result.target_header
    assert result.accepted and not result.reason and result.source_header.frame_id == "lidar"
    assert 3 <= result.clique_size <= result.upper_bound and 0 < result.overlap <= 1 and result.time > 0
    assert result.optimal == (result.clique_size == result.upper_bound)


def test_markers_show_each_inlier_the_verdict_and_on_request_the_rest(node, heard):
    result, markers = solve(node, heard)
    drawn = {marker.ns: marker for marker in markers[1:]}
    assert markers[0].action == visualization.Marker.DELETEALL
    assert set(drawn) == {"inliers", "source_points", "target_points", "verdict"}
    assert drawn["inliers"].type == visualization.Marker.LINE_LIST
    assert drawn["inliers"].points[::2] == drawn["source_points"].points
    assert drawn["inliers"].points[1::2] == drawn["target_points"].points
    assert len(drawn["target_points"].points) == result.inlier_count > 0
    assert drawn["verdict"].text.startswith("accepted")
    node.set(show_rejected=True)
    assert any(marker.ns == "rejected" and marker.points for marker in solve(node, heard)[1])


def test_a_refusal_after_a_success_clears_the_markers_and_sends_no_pose(node, heard):
    solve(node, heard)
    result, (clear, verdict) = solve(node, heard, refused := node.stamp(), source=scene.SPECKS)
    assert not result.accepted and result.reason.partition(":")[0] in verdict.text
    assert clear.action == visualization.Marker.DELETEALL and not verdict.points
    status = node.status("registration", lambda status: status.message == f"refused: {result.reason}")
    assert status.level == status.WARN
    scene.answer(node, later := node.stamp())
    node.wait(lambda: scene.at(heard["aligned"], later) and scene.at(heard["pose"], later))
    assert not any(
        scene.at(messages, refused) for messages in (node.transforms, heard["pose"], heard["aligned"])
    )


def test_diagnostics_give_the_verdict_the_gap_and_the_stage_times(node, heard):
    result, _ = solve(node, heard)
    values = ros.values(
        node.status("registration", lambda status: ros.values(status)["verdict"] == "accepted")
    )
    assert int(values["optimality_gap"]) == result.upper_bound - result.clique_size
    assert float(values["total_ms"]) == pytest.approx(1e3 * result.time, rel=1e-3)
    assert float(values["rate_hz"]) > 0 and sum(key.endswith("_ms") for key in values) > 4


def test_a_stamp_gets_one_transform_however_often_it_is_sent(node, heard):
    solve(node, heard, stamp := node.stamp())
    scene.send_pair(node, stamp)
    node.wait(lambda: len(scene.at(heard["pose"], stamp)) == 2)
    scene.answer(node, node.stamp())
    assert len(scene.at(node.transforms, stamp)) == 1


def test_two_clouds_in_one_frame_get_a_new_child(node):
    transform = scene.answer(node, node.stamp(), frames=("/lidar", "lidar"))
    assert (transform.header.frame_id, transform.child_frame_id) == ("lidar", "lidar_registered")


def test_tf_can_be_turned_off_renamed_and_inverted(node, heard):
    node.set(publish_tf=False)
    assert solve(node, heard, quiet := node.stamp())[0].accepted
    node.set(publish_tf=True, child_frame="fix")
    assert scene.answer(node, node.stamp()).child_frame_id == "fix"
    assert not scene.at(node.transforms, quiet)
    node.set(child_frame="", invert_tf=True)
    inverted = scene.answer(node, node.stamp())
    assert (inverted.header.frame_id, inverted.child_frame_id) == ("lidar", "map_registered")
    scene.assert_near(invert(pose_of(inverted)))


@pytest.mark.parametrize(
    ("child", "cause"), [("camera", "already has the parent mast"), ("earth", "lies above it")]
)
def test_a_child_that_would_break_the_tree_is_withheld(node, heard, child, cause):
    node.set(child_frame=child)
    node.send_transform(np.eye(4), "mast", "camera")
    node.send_transform(np.eye(4), "earth", "map")
    node.wait(lambda: cause in node.process.log, meanwhile=lambda: solve(node, heard))
    assert solve(node, heard, stamp := node.stamp())[0].accepted
    node.set(child_frame="")
    scene.answer(node, node.stamp())
    assert not scene.at(node.transforms, stamp)


@pytest.mark.parametrize("target_frame", ["map", "rear"])
def test_the_pose_is_the_bases_when_the_lidar_faces_backwards(node, heard, target_frame):
    T_base_rear = make_pose(rotation_from_vector([0, 0.2, np.pi]), [-1.5, 0.3, 1.0])
    node.send_transform(T_base_rear, "base", "rear")
    node.set(base_frame="base")

    def pose_and_result():
        result, _ = solve(node, heard, stamp := node.stamp(), frames=("rear", target_frame))
        node.idle(0.1)
        return [(pose, result) for pose in scene.at(heard["pose"], stamp)]

    ((pose, result),) = node.wait(pose_and_result)
    left = np.eye(4) if target_frame == "map" else T_base_rear
    assert pose.header.frame_id == ("map" if target_frame == "map" else "base")
    scene.assert_near(pose, left @ scene.street()[2] @ invert(T_base_rear))
    scene.assert_covariance_carried(result, left, invert(T_base_rear), pose)


def test_a_grid_is_shown_as_a_cloud_and_what_lies_far_off_in_a_frame_near_it(probe):
    grid = replace(floor.grid(), origin=make_pose(np.eye(3), [691_000, 5_335_000, 0]) @ floor.grid().origin)
    shown = probe.listen(ros.PointCloud2, "pmc_registration/target", ros.LATCHED)
    aligned = probe.listen(ros.PointCloud2, "pmc_registration/aligned")
    static = probe.listen(ros.TFMessage, "/tf_static", ros.LATCHED)
    probe.publisher("target", ros.LATCHED, ros_laser.OccupancyGrid).publish(ros_laser.map_message(grid))
    probe.start(time_budget=0, pairing="latest")
    scan = ros_laser.laser_scan(floor.drive()[0][20], 3)
    probe.wait(lambda: shown and aligned and static, meanwhile=lambda: probe.send("source", scan))
    walls = cKDTree(grid.walls())
    for cloud in shown[0], aligned[0]:
        assert cloud.header.frame_id == static[0].transforms[0].child_frame_id == "map_near"
        assert {field.datatype for field in cloud.fields} == {cloud.fields[0].FLOAT32}
        points = transform_points(pose_of(static[0].transforms[0]), cloud_of(cloud).points)
        assert np.median(walls.query(points)[0]) < grid.resolution
