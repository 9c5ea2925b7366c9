import functools

import numpy as np
import pytest
from support import needs
from support.loops import roundabout
from support.poses import assert_found, assert_refused, assert_within_covariance

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert, make_pose, transform_points
from scenarios.views import survey

ROWS = [4, 0, 8, 2, 6]


@functools.cache
def stations():
    needs.module("open3d")
    return [roundabout().scans[row] for row in ROWS], roundabout().truth[ROWS]


def many(clouds, **settings):
    return pmc.register_many(clouds, time_budget=None, **settings)


def test_clouds_in_any_order_are_placed_in_the_frame_of_the_first_that_belongs():
    clouds, truth = stations()
    stranger, empty, *results = many([roundabout(1).scans[20], [], *clouds])
    assert_refused(stranger, "low_overlap", "inconsistent", "ambiguous", "degenerate")
    assert_refused(empty, "too_few_points")
    assert np.array_equal(results[0].transform, np.eye(4))
    for result, own in zip(results, invert(truth[0]) @ truth, strict=True):
        assert_found(result, own)
        assert_within_covariance(result, own, metres=0.15, radians=0.01)


def test_the_answer_does_not_depend_on_the_threads():
    one, two = (many(stations()[0], threads=threads) for threads in (1, 2))
    assert all(np.array_equal(a.transform, b.transform) for a, b in zip(one, two, strict=True))


def test_coordinates_far_from_the_origin_lose_nothing():
    (clouds, truth), utm = stations(), make_pose(np.eye(3), [5e5, 5.4e6, 300])
    results = many([pmc.prepare(transform_points(utm, one), viewpoint=utm[:3, 3]) for one in clouds])
    for result, own in zip(results, utm @ invert(truth[0]) @ truth @ invert(utm), strict=True):
        assert_found(result, own, at=utm[:3, 3])


def test_nothing_one_and_two_strangers():
    assert many([]) == [] and many(stations()[0][:1])[0].accepted
    assert not any(one.accepted for one in many([stations()[0][0], roundabout(1).scans[20]]))


@pytest.mark.parametrize(
    "clouds, cause", [(np.ones((9, 3)), "list of clouds"), ([[], np.ones(4)], "cloud 1")]
)
def test_a_wrong_argument_is_named(clouds, cause):
    with pytest.raises(ValueError, match=cause):
        many(clouds)


def test_in_a_place_that_repeats_no_station_is_put_in_another_bay():
    needs.module("open3d")
    views = survey("warehouse", 0, 8)
    results = many([*views.clouds, *views.intruders])
    right, false = views.judged([one.transform if one.accepted else None for one in results])
    assert right >= 15 and not false
