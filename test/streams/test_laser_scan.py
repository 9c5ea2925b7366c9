"""LaserScan and OccupancyGrid messages."""

from types import SimpleNamespace as Fields

import numpy as np
import pytest

from pmc_registration.geometry.cloud import Cloud
from pmc_registration.streams.clouds import cloud_of


def scan(ranges, **fields):
    usual = {"angle_min": 0.0, "angle_increment": np.pi / 2, "range_min": 0.1, "range_max": 5.6}
    return Fields(ranges=np.array(ranges, np.float32), **usual | fields)


def grid(cells, width=3, resolution=0.5, rotation=(0, 0, 0, 1), x=10.0):
    origin = Fields(
        position=Fields(x=x, y=20.0, z=0.0), orientation=Fields(**dict(zip("xyzw", rotation, strict=True)))
    )
    return Fields(data=cells, info=Fields(width=width, height=2, resolution=resolution, origin=origin))


@pytest.mark.parametrize("miss", [np.inf, -np.inf, np.nan, 0, -1, 0.05, 5.6, 6.6])
def test_a_miss_is_no_point_however_it_is_sent(miss):
    assert np.allclose(cloud_of(scan([1, miss, 2])).points, [[1, 0, 0], [-2, 0, 0]])


def test_a_negative_increment_sweeps_clockwise():
    points = cloud_of(scan([1, 2], angle_min=np.pi / 2, angle_increment=-np.pi / 2)).points
    assert np.allclose(points, [[0, 1, 0], [2, 0, 0]])


@pytest.mark.parametrize("unset", [0.0, np.nan])
def test_limits_that_are_not_filled_in_limit_nothing(unset):
    assert len(cloud_of(scan([0, 0.01, 300, np.inf], range_min=unset, range_max=unset)).points) == 2


@pytest.mark.parametrize(
    ("message", "cause"),
    [
        (scan([1, 1], angle_increment=0.0), "no directions"),
        (scan([1, 1], angle_min=np.nan), "no directions"),
        (scan([1] * 360, angle_increment=1.0), "radians"),
        (scan([1], range_min=9.0), "range_min 9"),
        (grid([0] * 5), "5 cells"),
        (grid([0] * 6, resolution=0.0), "resolution"),
        (grid([0] * 6, rotation=(0, 0, 0, 0), x=np.nan), "not finite"),
    ],
)
def test_a_broken_message_names_its_fault(message, cause):
    with pytest.raises(ValueError, match=cause):
        cloud_of(message)


@pytest.mark.parametrize(
    ("rotation", "middle"),
    [((0, 0, 0, 1), [11.25, 20.25]), ((0, 0, 0, 0), [11.25, 20.25]), ((0, 0, 1, 1), [9.75, 21.25])],
)
def test_a_grids_rows_run_along_x_from_its_origin(rotation, middle):
    points = cloud_of(grid([0, 0, 100, -1, 50, 0], rotation=rotation)).as_array()
    assert np.allclose(points, [[*middle, 0]])
    assert Cloud.of(points, "").grid.free.tolist() == [[True, True, False], [False, False, True]]
    assert Cloud.of(points + 1, "").grid is None and Cloud.of(points[:1], "").grid is None
    assert type(points + 1) is np.ndarray and type(points.max()) is np.float64
    points[:, 0] += 1
    assert Cloud.of(points, "").grid is None
