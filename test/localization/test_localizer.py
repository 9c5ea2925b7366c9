import functools
from unittest.mock import Mock

import numpy as np
import pytest
from support import needs
from support.aisles import ORIGIN, ROOM, corridor_map, in_corridor
from support.poses import assert_within_covariance
from support.rooms import furnished, scan, stance

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert, planar_pose, pose_error, transform_points
from pmc_registration.simulation import Street, sensor_pose
from pmc_registration.tracking import search
from pmc_registration.tracking.hypotheses import Hypotheses


@functools.cache
def street():
    needs.module("open3d")
    place, poses = Street(3), [sensor_pose(x) for x in range(-60, 61, 12)]
    return place, pmc.prepare(np.vstack([transform_points(pose, place.scan(pose)) for pose in poses]))


@functools.cache
def on_street(x, seed=0):
    pose = sensor_pose(x, 0.5, 0.3)
    return street()[0].scan(pose, 16, seed=seed), pose


@functools.cache
def corridor():
    return pmc.prepare(corridor_map())


def is_right(fix, truth):
    return fix is not None and np.less(pose_error(fix.transform, truth), (1, 0.15)).all()


def drive(localizer, where, places, odometry=None):
    """Each fix with its truth. The odometry may claim other places."""
    scans = [where(x) for x in places]
    claimed = [where(x)[1] for x in odometry or places]
    return [
        (localizer.add(points, ORIGIN @ pose, 5.0), truth)
        for (points, truth), pose in zip(scans, claimed, strict=True)
    ]


@pytest.fixture
def fixed():
    localizer = pmc.Localizer(street()[1], time_budget=None)
    assert all(is_right(*each) for each in drive(localizer, on_street, [0, 1]))
    return localizer


def test_an_unmistakable_place_is_fixed_at_once_and_then_tracked_without_a_search():
    localizer = pmc.Localizer(street()[1], time_budget=None)
    assert localizer.state == "searching"
    for k, (fix, truth) in enumerate(drive(localizer, on_street, [0, 1, 3], odometry=[0, 1.05, 3.15])):
        assert is_right(fix, truth) and fix.stamp == 5.0
        assert fix.correction @ ORIGIN @ on_street([0, 1.05, 3.15][k])[1] == pytest.approx(fix.transform)
        assert_within_covariance(fix, truth, metres=0.005, radians=0.001)
    assert localizer.state == "fixed" and "match" not in localizer.registration.times


def test_one_scan_from_elsewhere_does_not_move_the_fix(fixed):
    (stray, _), after = drive(fixed, on_street, [-40, 3], odometry=[2, 3])
    assert stray is None and is_right(*after) and fixed.state == "fixed"


def test_a_kidnapped_robot_loses_its_fix_and_is_found_again(fixed):
    found = drive(fixed, on_street, [-40, -39, -38, -37], odometry=[2, 3, 4, 5])
    assert [fix for fix, _ in found[:2]] == [None, None] and is_right(*found[-1])


def test_scans_of_a_place_that_is_not_in_the_map_withdraw_the_fix(fixed):
    room = scan(furnished(0), stance(0, 0, 0))
    assert [fixed.add(room, ORIGIN @ on_street(1)[1], 0) for _ in range(4)] == [None] * 4
    assert fixed.state == "lost"


def test_a_covered_sensor_gets_the_odometrys_pose_and_a_wider_covariance(fixed):
    widths = []
    for x, points in zip(
        [1.5, 2, 2.5, 3], [[], np.ones((3, 3)), np.full((99, 3), np.nan), np.zeros((0, 3))], strict=True
    ):
        fix = fixed.add(points, ORIGIN @ on_street(x)[1], 0)
        assert is_right(fix, on_street(x)[1])
        widths.append(np.trace(fix.covariance))
    ((after, truth),) = drive(fixed, on_street, [3])
    assert (np.diff(widths) > 0).all() and is_right(after, truth) and np.trace(after.covariance) < widths[0]


def test_standing_still_does_not_narrow_the_covariance(fixed):
    widths = [
        np.trace(fixed.add(on_street(1, seed)[0], ORIGIN @ on_street(1)[1], 0).covariance)
        for seed in range(1, 9)
    ]
    assert min(widths) > widths[0] / 2


def test_what_the_clock_cuts_is_taken_up_by_the_next_scan(monkeypatch):
    localizer = pmc.Localizer(street()[1], time_budget=None)
    with monkeypatch.context() as patch:
        patch.setattr(Hypotheses, "weigh", Mock(side_effect=TimeoutError))
        assert drive(localizer, on_street, [0])[0][0] is None
    assert localizer.registration.reason.code == "out_of_time"
    assert is_right(*drive(localizer, on_street, [0])[0])


def test_a_few_metres_of_driving_decide_what_no_single_scan_does():
    assert not pmc.register(in_corridor(22)[0], corridor(), time_budget=None).accepted
    localizer = pmc.Localizer(corridor(), time_budget=None)
    found = drive(localizer, in_corridor, [22, 23, 24, 25, 26])
    assert found[0][0] is None and is_right(*found[-1])
    assert all(fix is None or is_right(fix, truth) for fix, truth in found)

    # Whole rooms away the walls fit as well as ever, and only the boxes are missing.
    kidnapped = drive(localizer, in_corridor, [27 + 7 * ROOM, 28 + 7 * ROOM], odometry=[27, 28])
    assert [fix for fix, _ in kidnapped] == [None, None]


def test_where_nothing_tells_the_aliases_apart_it_stays_undecided_and_lists_them():
    localizer = pmc.Localizer(corridor(), time_budget=None)
    assert [fix for fix, _ in drive(localizer, in_corridor, [50, 51, 52, 53])] == [None] * 4
    result = localizer.registration
    assert localizer.state == "searching" and not result.accepted
    assert any(
        pose_error(one.transform, in_corridor(53)[1])[1] < 0.3 for one in (result, *result.alternatives)
    )


def test_a_hint_settles_what_the_scans_leave_open_unless_they_contradict_it():
    localizer, (points, truth) = pmc.Localizer(corridor(), time_budget=None), in_corridor(50)
    localizer.set_pose(truth @ planar_pose(0.5, 0, np.pi / 2))
    assert localizer.add(points, np.eye(4), 0) is None
    assert localizer.registration.reason.code == "prior_mismatch"
    localizer.set_pose(truth @ planar_pose(0.3, -0.25, 0.25))
    assert is_right(localizer.add(points, np.eye(4), 1), truth)


def test_outside_the_map_it_searches_ever_more_seldom(monkeypatch):
    monkeypatch.setattr(search, "register", spy := Mock(wraps=search.register))
    localizer = pmc.Localizer(corridor(), time_budget=None)
    assert not any(fix for fix, _ in drive(localizer, on_street, list(range(0, 36, 2))))
    assert 2 <= spy.call_count <= 3


def test_a_robot_that_stands_gains_nothing_from_seeing_the_same_again():
    localizer, pose = pmc.Localizer(corridor(), time_budget=None), in_corridor(22)[1]
    assert [localizer.add(in_corridor(22, seed)[0], pose, seed) for seed in range(12)] == [None] * 12


def test_with_no_time_it_refuses_and_says_so():
    localizer = pmc.Localizer(street()[1], time_budget=0)
    assert drive(localizer, on_street, [0])[0][0] is None
    assert localizer.registration.reason.code == "out_of_time"


@pytest.mark.parametrize("points", [[], np.ones((5, 3))])
def test_a_map_of_next_to_nothing_gives_an_ordinary_refusal(points):
    localizer = pmc.Localizer(points)
    assert localizer.add(on_street(0)[0], np.eye(4), 0) is None
    assert localizer.registration.reason.code == "too_few_points"


def test_wrong_arguments_are_named():
    with pytest.raises(TypeError, match="did you mean 'time_budget'"):
        pmc.Localizer([], time_budge=1)
    with pytest.raises(ValueError, match="the map must have the shape"):
        pmc.Localizer(np.ones(7))
    with pytest.raises(FileNotFoundError):
        pmc.Localizer("no such map.pcd")
    with pytest.raises(ValueError, match="pose must be a rigid motion"):
        pmc.Localizer([]).add([], 2 * invert(ORIGIN), 0)


def test_a_robot_that_is_carried_by_whole_rooms_past_a_box_is_not_tracked_on():
    localizer = pmc.Localizer(corridor(), time_budget=None)
    localizer.set_pose(in_corridor(50)[1])
    assert all(is_right(*each) for each in drive(localizer, in_corridor, [50, 51, 52]))
    carried = drive(localizer, in_corridor, [53 - 5 * ROOM, 54 - 5 * ROOM], odometry=[53, 54])
    assert [fix for fix, _ in carried] == [None, None]
