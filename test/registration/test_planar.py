"""`register` on the clouds of a 2D laser."""

import numpy as np
import pytest
from support import floor, needs
from support.poses import assert_never_wrong

import pmc_registration as pmc
from pmc_registration.clock import Clock
from pmc_registration.geometry.cloud import Cloud
from pmc_registration.geometry.poses import (
    invert,
    make_pose,
    planar_pose,
    rotation_from_vector,
    transform_points,
)
from pmc_registration.registration import Aligner
from scenarios import laser_suites

A, B = planar_pose(3, 2, 0.3), planar_pose(2.2, 2.5, -0.4)
TRUTH = invert(B) @ A
DOWN, UP = [0, 0, -1], [0, 0, 1]


def register(source, target, **more):
    return pmc.register(source, target, time_budget=None, **more)


@pytest.mark.parametrize("columns", [2, 3])
def test_the_pose_is_exactly_planar_and_its_covariance_can_be_inverted(columns):
    result = register(floor.scan(A)[:, :columns], floor.scan(B)[:, :columns])
    assert result.accepted and result.planar and floor.is_near(result.transform, TRUTH)
    assert result.transform[2].tolist() == result.transform[:, 2].tolist() == [0, 0, 1, 0]
    assert np.linalg.eigvalsh(result.covariance)[0] > 0 and np.linalg.cond(result.covariance) < 1e8
    assert len(result.inliers) > 20 and len(result.clique.vertices) > 10


def test_a_level_lasers_height_does_not_lift_the_pose():
    result = register(floor.scan(A) + np.array([0, 0, 0.3]), floor.scan(B))
    assert result.accepted and floor.is_near(result.transform, TRUTH)


@pytest.mark.parametrize("rotation", [[0.3, -0.2, 1.0], [np.pi / 2, 0, 0], [0, 1.3, 0]])
def test_the_plane_may_be_any(rotation):
    frame = make_pose(rotation_from_vector(rotation), [0.1, -0.05, 0.1])
    result = register(*(transform_points(frame, floor.scan(pose)).astype(np.float32) for pose in (A, B)))
    assert result.accepted and floor.is_near(result.transform, frame @ TRUTH @ invert(frame))


@pytest.mark.parametrize("origin", [planar_pose(0, 0, 0), planar_pose(-6, 1, 2), planar_pose(4e5, 5e6, 1)])
def test_scans_may_be_in_a_fixed_frame(origin):
    result = register(*(transform_points(origin @ pose, floor.scan(pose)) for pose in (A, B)))
    assert result.accepted and floor.is_near(invert(origin) @ result.transform @ origin, np.eye(4))


def test_millimetres_need_no_setting():
    result = register(1000 * floor.scan(A), 1000 * floor.scan(B))
    assert result.accepted and np.linalg.norm(result.transform[:3, 3] - 1000 * TRUTH[:3, 3]) < 100


@pytest.mark.parametrize(
    "hint", [{"gravity": [UP, DOWN]}, {"prior": planar_pose(0.3, 0, 0.1) @ TRUTH @ floor.OVER}]
)
def test_a_laser_is_upside_down_only_if_a_hint_says_so(hint):
    source, target = floor.scan(A @ floor.OVER), floor.scan(B)
    assert not register(source, target).accepted
    result = register(source, target, **hint)
    assert result.accepted and floor.is_near(result.transform, TRUTH @ floor.OVER)


def test_two_lasers_that_are_both_upside_down_need_no_hint():
    for hints in ({}, {"gravity": UP}):
        result = register(floor.scan(A @ floor.OVER), floor.scan(B @ floor.OVER), **hints)
        assert result.accepted and floor.is_near(result.transform, floor.OVER @ TRUTH @ floor.OVER)


@pytest.mark.parametrize("count", [400, 20_000, 100_000])
def test_a_filled_plane_is_still_degenerate(count):
    result = register(*np.random.default_rng(0).uniform(-5, 5, (2, count, 2)))
    assert not result.planar and result.reason.code == "degenerate"


@pytest.mark.parametrize(
    "segments", [floor.box(-50, 0, 100, 4), floor.box(0, 0, 5, 4), floor.box(-50, -1, 100, 1)]
)
def test_a_bare_corridor_room_or_wall_is_refused(segments):
    assert not register(floor.scan(A, segments), floor.scan(B, segments)).accepted


def test_one_wall_still_holds_the_heading_and_the_distance():
    wall = floor.box(-50, -1, 100, 1)
    found = Aligner.of(floor.scan(A, wall), floor.scan(planar_pose(2, 2, 0), wall), None, Clock())
    along, across, heading = np.diag(found.refined(planar_pose(1, 0, 0.3)).covariance)[[0, 1, 5]] ** 0.5
    assert along > 5 and across < 0.1 and heading < 0.02


def test_another_floor_is_refused():
    assert not any(register(floor.scan(A), floor.scan(B, floor.walls(seed))).accepted for seed in range(1, 9))


def test_misses_at_full_range_are_no_wall():
    rays = np.column_stack([np.cos(floor.ANGLES), np.sin(floor.ANGLES)])
    result = register(*(rays * np.minimum(floor.ranges(pose), 6)[:, None] for pose in (A, B)))
    assert result.accepted and floor.is_near(result.transform, TRUTH)


def test_a_grids_free_cells_count_against_what_stands_in_them():
    crates = [wall for x in (4, 5.2, 6.4) for wall in floor.box(x, 1.2 + x / 8, 0.5, 0.5, x)]
    crowded, walls = floor.scan(A, [*floor.walls(), *crates]), Cloud.of_grid(floor.grid())
    clear, blocked = (register(scan, walls) for scan in (floor.scan(A), crowded))
    assert clear.accepted and floor.is_near(clear.transform, A) and floor.is_near(blocked.transform, A)
    assert blocked.confidence < clear.confidence
    assert register(crowded, walls.points).confidence != blocked.confidence


def test_a_laser_against_a_lidar_is_refused_with_that_cause():
    result = register(floor.scan(A), np.random.default_rng(0).uniform(-5, 5, (3000, 3)))
    assert not result.accepted and not result.planar and "2D laser" in result.reason


@pytest.mark.parametrize(
    "points", [np.zeros((0, 2)), np.ones((100, 2)), np.full((100, 2), np.nan), [[1, 2], [3, 4]]]
)
def test_next_to_nothing_is_an_ordinary_refusal(points):
    assert register(points, floor.scan(A)).reason.code == "too_few_points"


@pytest.mark.parametrize("place", ["warehouse", "car_park", "hotel"])
def test_no_alias_is_accepted_where_places_repeat(place):
    needs.module("open3d")
    pairs = list(laser_suites.simulated(place, 0, 8, 16))
    assert_never_wrong(pairs, [register(*pair.clouds()) for pair in pairs], right=6)
