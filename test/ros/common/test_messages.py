"""PointCloud2 as drivers really fill it, through the node."""

import array

import numpy as np
import pytest
from support import needs, ros
from support import ros_scene as scene

from pmc_registration.ros.common.conversions import cloud_message, stamp_message
from pmc_registration.streams.clouds import cloud_of

PointField = needs.module("sensor_msgs.msg").PointField


def laid_out(points, stamp, kind="<f4", offsets=(0, 4, 8), step=12, height=1, padding=0, row_step=None):
    width = len(points) // height
    rows = np.full((height, width * step + padding), 0xFF, np.uint8)
    message = ros.cloud(points[:0], stamp)
    message.fields = [PointField(name="odd", offset=0, datatype=77, count=1)] * (min(offsets) > 0)
    for axis in (2, 0, 1):
        view = np.ndarray((height, width), kind, rows.data, offsets[axis], (rows.shape[1], step))
        view[:] = points[: height * width, axis].reshape(height, width)
        datatype = PointField.FLOAT64 if kind.endswith("8") else PointField.FLOAT32
        message.fields.append(PointField(name="xyz"[axis], offset=offsets[axis], datatype=datatype, count=1))
    message.height, message.width, message.point_step = height, width, step
    message.row_step = rows.shape[1] if row_step is None else row_step
    message.is_bigendian, message.is_dense = kind.startswith(">"), True
    message.data = array.array("B", rows.tobytes())
    return message


LAYOUTS = {
    "step 15": {"step": 15, "offsets": (3, 7, 11)},
    "step 22, out of order": {"step": 22, "offsets": (13, 1, 6)},
    "float64, step 26": {"kind": "<f8", "step": 26, "offsets": (2, 10, 18)},
    "big-endian": {"kind": ">f4"},
    "padded rows": {"height": 16, "padding": 20},
    "row_step zero": {"height": 16, "row_step": 0},
    "row_step stale": {"height": 16, "row_step": 1_000_000},
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_gives_the_pose(running, layout):
    stamp = running.stamp()
    running.send("source", laid_out(scene.street()[0], stamp, **LAYOUTS[layout]))
    scene.send_target(running, stamp)
    scene.assert_near(scene.transform_at(running, stamp))


def test_nan_infinity_and_missing_returns_are_dropped_whatever_is_dense_says(running):
    source = scene.street()[0]
    holes = np.repeat([[np.nan, 1, 1], [1, np.inf, 1], [0, 0, 0]], 5000, axis=0)
    aligned = running.listen(ros.PointCloud2, "pmc_registration/aligned")

    def answer():
        running.send("source", laid_out(np.vstack([holes, source]), stamp := running.stamp()))
        scene.send_target(running, stamp)
        scene.assert_near(scene.transform_at(running, stamp))

    assert running.wait(lambda: aligned, meanwhile=answer)[-1].width == len(source)


def truncate(message):
    del message.data[-100:]


def lose_x(message):
    message.fields = message.fields[1:]


def lose_frame(message):
    message.header.frame_id = ""


def wrong_row_step(message):
    message.row_step += 7
    message.data.extend(bytes(3))


def inflate(message):
    message.height = message.width = 2**32 - 1


@pytest.mark.parametrize("topic", ["source", "target"])
@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (truncate, "truncated"),
        (lose_x, "no x field"),
        (lose_frame, "frame_id is empty"),
        (wrong_row_step, "row_step"),
        (inflate, "the limit is 100,000,000"),
    ],
)
def test_a_broken_cloud_is_logged_with_its_cause_and_the_node_goes_on(running, topic, damage, cause):
    message, before = ros.cloud(scene.SPECKS, running.stamp()), len(running.process.log)
    damage(message)
    running.send(topic, message)
    running.wait(lambda: cause in running.process.log[before:], "the complaint")
    assert f"/{topic}: " in running.process.log[before:]
    scene.assert_near(scene.answer(running, running.stamp()))


def test_max_points_refuses_a_larger_cloud(running):
    running.set(max_points=10)
    scene.send_source(running, running.stamp(), scene.SPECKS)
    status = running.status("source", lambda status: "25 points, and the limit is 10" in status.message)
    assert status.level == status.ERROR
    running.set(max_points=100_000_000)


def test_the_decoder_agrees_with_sensor_msgs_py():
    ros.from_installation("sensor_msgs_py")
    from sensor_msgs_py.point_cloud2 import create_cloud, dtype_from_fields, read_points

    rng = np.random.default_rng(3)
    for _ in range(200):
        fields, offset = [], 0
        for name in rng.permutation(["x", "y", "z", "intensity", "ring"]):
            offset += int(rng.integers(0, 4))
            fields.append(
                PointField(name=str(name), offset=offset, datatype=int(rng.integers(1, 9)), count=1)
            )
            offset = dtype_from_fields(fields).itemsize
        records = np.zeros(rng.integers(1, 50), dtype_from_fields(fields))
        for field in fields:
            records[field.name] = rng.uniform(1, 100, len(records))
        message = create_cloud(ros.Header(), fields, records)
        theirs = read_points(message, ["x", "y", "z"])
        assert np.array_equal(cloud_of(message).points, np.column_stack([theirs[axis] for axis in "xyz"]))


@pytest.mark.parametrize("offset", [0.0, 5e6])
def test_a_published_cloud_keeps_its_millimetres_far_from_the_origin(offset):
    points = scene.SPECKS + offset
    assert np.abs(cloud_of(cloud_message(points, ros.Header())).points - points).max() < 1e-5


def test_a_stamp_that_rounds_up_carries_into_the_seconds():
    stamp = stamp_message(1.9999999999)
    assert (stamp.sec, stamp.nanosec) == (2, 0)
