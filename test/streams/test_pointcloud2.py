import array
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from pmc_registration.streams.clouds import cloud_of
from pmc_registration.streams.records import MAX_POINTS

POINTS = np.arange(1.0, 19.0).reshape(6, 3)
LETTERS = {1: "b", 2: "B", 3: "h", 4: "H", 5: "i", 6: "I", 7: "f", 8: "d"}


def field(name, offset, datatype=7):
    return SimpleNamespace(name=name, offset=offset, datatype=datatype, count=1)


def message(points=POINTS, offsets=(0, 4, 8), step=12, datatype=7, big=False, rows=1, padding=0, **changes):
    """Packed value by value with `struct`, with junk in every gap."""
    width = len(points) // rows
    row_step = width * step + padding
    data = bytearray(b"\xa5" * rows * row_step)
    for index, point in enumerate(points):
        for value, offset in zip(point, offsets, strict=True):
            at = index // width * row_step + index % width * step + offset
            struct.pack_into("<>"[big] + LETTERS[datatype], data, at, value if datatype > 6 else int(value))
    fields = [field(name, offset, datatype) for name, offset in zip("xyz", offsets, strict=True)]
    layout = {"height": rows, "width": width, "point_step": step, "row_step": row_step, "is_bigendian": big}
    return SimpleNamespace(**layout | {"fields": fields, "data": data, "is_dense": True} | changes)


@pytest.mark.parametrize(("offsets", "step"), [((0, 4, 8), 15), ((1, 9, 17), 22), ((21, 2, 10), 26)])
def test_reads_by_offset_whatever_the_padding_and_order(offsets, step):
    cloud = message(offsets=offsets, step=step)
    cloud.fields = [field("unused", 900, datatype=77), *cloud.fields[::-1]]
    assert np.array_equal(cloud_of(cloud).points, POINTS)


@pytest.mark.parametrize("big", [False, True])
@pytest.mark.parametrize("datatype", LETTERS)
def test_obeys_type_and_byte_order_and_leaves_the_message_alone(datatype, big):
    cloud = message(offsets=(0, 8, 16), step=24, datatype=datatype, big=big)
    before = bytes(cloud.data)
    points = cloud_of(cloud).points
    assert np.array_equal(points, POINTS) and points.dtype == np.float64
    points[:] = 0
    assert cloud.data == before and cloud.is_bigendian == big


def test_float64_keeps_millimetres_far_from_the_origin():
    far = POINTS / 1000 + 5e6
    assert np.array_equal(cloud_of(message(far, offsets=(0, 8, 16), step=24, datatype=8)).points, far)


@pytest.mark.parametrize("kind", [bytes, list, lambda data: array.array("B", data), np.array])
def test_takes_data_in_any_container(kind):
    cloud = message()
    cloud.data = kind(cloud.data)
    assert np.array_equal(cloud_of(cloud).points, POINTS)


def test_honours_padded_rows_even_if_the_last_is_not():
    cloud = message(rows=3, padding=7)
    assert np.array_equal(cloud_of(cloud).points, POINTS)
    del cloud.data[-7:]
    assert np.array_equal(cloud_of(cloud).points, POINTS)


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize("row_step", [0, 12, 4096])
def test_reads_a_packed_buffer_whose_row_step_is_stale(rows, row_step):
    assert np.array_equal(cloud_of(message(rows=rows, row_step=row_step)).points, POINTS)


def test_drops_what_is_no_return_though_the_cloud_claims_to_be_dense():
    odd = [[np.nan, 1, 1], [1, np.inf, 1], [1, 1, -np.inf], [0, -0.0, 0], [0, 0, 1], [1, -1, 0]]
    assert cloud_of(message(odd)).points.tolist() == [[0, 0, 1], [1, -1, 0]]


def test_a_cloud_without_points_is_empty_and_not_broken():
    assert cloud_of(message(width=0, data=np.empty(0, np.uint8), fields=[])).points.shape == (0, 3)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"data": bytes(71)}, "truncated: it has 71 bytes.* is 72"),
        ({"rows": 3, "padding": 8, "row_step": 0}, "96 bytes.*point_step 12 is 72.*row_step 0"),
        ({"fields": [field("y", 4), field("z", 8)]}, "no x field; the fields are: y z"),
        ({"fields": [field("x", 0, 0), field("y", 4), field("z", 8)]}, "unknown datatype 0"),
        ({"fields": [field("x", 0), field("y", 4), field("z", 9)]}, "outside point_step 12"),
        ({"fields": [field("x", 0), field("y", 0), field("z", 0)]}, "overlaps"),
        ({"point_step": 0}, "outside point_step 0"),
        ({"width": 0}, "no points, yet data has 72 bytes"),
        ({"width": MAX_POINTS + 1}, "the limit is 100,000,000"),
        ({"width": np.uint32(2**31), "height": np.uint32(2)}, "4,294,967,296 points"),
    ],
)
def test_refuses_a_broken_message_with_the_cause(changes, cause):
    with pytest.raises(ValueError, match=cause):
        cloud_of(message(**changes))


def test_the_size_limit_can_be_lowered():
    assert len(cloud_of(message(), max_points=6).points) == 6
    with pytest.raises(ValueError, match="the limit is 5"):
        cloud_of(message(), max_points=5)


@pytest.mark.filterwarnings("error")
def test_fuzzed_messages_give_finite_points_or_a_value_error():
    rng, taken = np.random.default_rng(0), 0
    for _ in range(4000):
        cloud = message(offsets=(1, 9, 17), step=26, rows=2, padding=3, is_bigendian=rng.random() < 0.5)
        cloud.data = rng.bytes(len(cloud.data) + rng.choice([0, 0, 0, -1, -3, 40]))
        for _ in range(rng.integers(3)):
            name = rng.choice(["height", "width", "point_step", "row_step", "offset", "datatype"])
            holder = cloud if hasattr(cloud, name) else cloud.fields[rng.integers(3)]
            setattr(holder, name, rng.choice([rng.integers(12), rng.integers(100), 2**32 - 1, -1]))
        try:
            points = cloud_of(cloud).points
        except ValueError as error:
            assert "buffer" not in str(error), "NumPy found what our checks missed"
            continue
        taken += 1
        assert np.isfinite(points).all() and len(points) <= cloud.height * cloud.width
    assert 500 < taken < 3500


def test_a_wrong_byte_order_flag_is_named():
    cloud = message(np.random.default_rng(0).normal(0, 10, (200, 3)))
    cloud.is_bigendian = True
    with pytest.raises(ValueError, match="other byte order"):
        cloud_of(cloud)
