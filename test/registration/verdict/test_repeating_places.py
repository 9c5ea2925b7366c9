"""Right, or silent, where the structure repeats. The seeds are none that the verdict was fitted on."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from support import needs
from support.poses import assert_never_wrong, assert_refused, register

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert, make_pose, pose_error, transform_points
from scenarios import suites
from scenarios.places import PLACES

needs.module("open3d")
VECTOR_PATHS = ["widest"]


def is_right(pose, truth):
    return np.all(np.less(pose_error(pose, truth), (5, 1)))


def bare_hotel(apart, sensor="64 beams"):
    """Two scans of a corridor with nothing in it but its doors, and the truth."""
    rng = np.random.default_rng(0)
    place = replace(PLACES["hotel"](rng), goods=[])
    a, b = place.stance(60 + apart, 1, 0.3), place.stance(60, 1, 2.0)
    return place.scan(a, sensor, rng), place.scan(b, sensor, rng), invert(b) @ a


@pytest.mark.parametrize("name", PLACES)
def test_accepts_no_wrong_pose_near_or_far_on_the_same_day_or_another(name):
    pairs = [*suites.scans(name, 0, 1, 3), *suites.scans(name, 0, 1, 2, changed=True)]
    assert_never_wrong(pairs, [register(*pair.clouds()) for pair in pairs], right=1)


@pytest.mark.parametrize("name", ["warehouse", "car_park"])
def test_the_goods_tell_a_near_pose_from_its_aliases(name):
    pairs = list(suites.scans(name, 1, 12, 0))
    results = [register(*pair.clouds()) for pair in pairs]
    assert all(pair.is_right(result.transform) for pair, result in zip(pairs, results, strict=True))
    assert sum(result.accepted for result in results) >= 8


@pytest.mark.parametrize("sensor", ["16 beams", "64 beams"])
def test_a_bare_corridor_of_doors_is_ambiguous_and_the_truth_is_among_the_alternatives(sensor):
    source, target, truth = bare_hotel(3.5, sensor)
    result = register(source, target)
    assert_refused(result, "ambiguous")
    assert "away and rotated by" in result.reason.sentence
    poses = [result.transform, *(other.transform for other in result.alternatives)]
    assert any(is_right(pose, truth) for pose in poses)
    scores = [1, *(other.score for other in result.alternatives)]
    assert len(scores) > 3 and all(a >= b > 0 for a, b in pairwise(scores))
    moved = [transform_points(pose, source) for pose in poses]
    assert all(np.linalg.norm(one - moved[0], axis=1).max() > result.voxel_size for one in moved[1:])


def test_sensors_one_period_apart_are_not_taken_to_coincide():
    room = np.random.default_rng(0).uniform(3.8, 4.6)  # as the hotel draws it
    assert_refused(register(*bare_hotel(room)[:2]), "ambiguous")


def test_a_tight_prior_on_an_alias_does_not_get_it_accepted():
    rng = np.random.default_rng(0)
    bay = np.random.default_rng(0).uniform(2.7, 3.0)  # as the warehouse draws it
    place = PLACES["warehouse"](rng)
    a, b = (place.stance(x, place.lanes[2][2], 0) for x in (31, 30))
    clouds, truth = [place.scan(pose, "64 beams", rng) for pose in (a, b)], invert(b) @ a
    tight = np.diag([0.2, 0.2, 0.2, 0.02, 0.02, 0.02]) ** 2
    alias = make_pose(np.eye(3), [bay, 0, 0]) @ truth
    assert_refused(register(*clouds, prior=alias, prior_covariance=tight), "prior_mismatch")
    assert register(*clouds, prior=truth, prior_covariance=tight).accepted


def test_finds_a_scan_among_all_its_aliases_in_a_map():
    rng = np.random.default_rng(2)
    place = PLACES["car_park"](rng)
    place = replace(place, lanes=[(20, 70, y) for _, _, y in place.lanes[:2]])
    the_map, pose = pmc.prepare(place.map(rng)), place.anywhere(rng)
    result = register(place.scan(pose, "64 beams", rng), the_map)
    assert result.accepted and is_right(result.transform, pose)


def test_a_viewpoint_restores_the_evidence_of_free_space():
    """Only the cars tell this pose from its aliases, by the rays that pass where there is none."""
    pair, offset = list(suites.scans("car_park", 1, 2, 0))[1], np.array([5.1e5, 5.4e6, 300.0])
    clouds = [points + offset for points in pair.clouds()]
    assert register(*clouds).confidence < 0.1
    assert register(*(pmc.prepare(points, viewpoint=offset) for points in clouds)).confidence > 0.9


@pytest.mark.parametrize(
    ("name", "seed", "row"), [("hotel", 113, 9), ("hotel", 115, 10), ("tunnel", 103, 12)]
)
def test_a_narrow_view_of_near_walls_is_not_taken_for_its_alias(name, seed, row):
    pair = list(suites.sectors(name, seed, 18))[row]
    result = pmc.register(*pair.clouds(), time_budget=None)
    assert_refused(result, "ambiguous")
