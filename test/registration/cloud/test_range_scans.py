"""Finding from where an object was scanned."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import pmc_registration as pmc
from pmc_registration.registration.cloud.range_scans import scanner_of
from pmc_registration.registration.cloud.viewpoints import Sensor
from pmc_registration.simulation import Street, sensor_pose
from scenarios.statues import DISTANCE, statues


def scan_of(seed):
    """From the origin, along z. Even seeds are in their scanner's frame."""
    return next(statues(range(2 * seed, 2 * seed + 1))).target()


def scanner(points, place=(0, 0, 0), is_given=False):
    return scanner_of(Sensor(np.array(place, float), points.astype(np.float32), is_given=is_given))


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("unit", [1, 1000])
def test_the_scanner_is_found_from_an_origin_inside_the_object(seed, unit):
    rotation = Rotation.random(random_state=seed)
    points = unit * rotation.apply(scan_of(seed) - [0, 0, DISTANCE])
    way = scanner(points).place - points.mean(axis=0)
    assert way @ rotation.apply([0, 0, -1]) > np.cos(np.radians(25)) * np.linalg.norm(way)


def test_a_far_origin_that_sees_the_whole_scan_is_the_scanner():
    found = scanner(scan_of(0))
    assert found.is_scanner and not found.place.any()


def test_a_given_viewpoint_is_never_moved():
    assert scanner(scan_of(0), [0, 0.03, DISTANCE], is_given=True) is None


def test_a_depth_camera_over_a_bowl_keeps_its_side():
    x, y = np.random.default_rng(0).uniform(-0.25, 0.25, (2, 20_000))
    assert scanner(np.column_stack([x, y, 0.6 - 1.5 * (x**2 + y**2)])) is None


def test_a_closed_model_has_no_scanner():
    points = np.random.default_rng(0).normal(size=(20_000, 3))
    assert scanner(0.1 * points / np.linalg.norm(points, axis=1, keepdims=True)) is None


@pytest.mark.parametrize("unit", [0.01, 1, 1000])
def test_a_street_keeps_its_origin_in_any_unit(unit):
    assert scanner(unit * Street(0).scan(sensor_pose(0, 0, 0), 32)) is None


def test_a_cloud_of_one_point_has_none():
    assert scanner(np.ones((100, 3))) is None


def test_scans_with_the_origin_at_the_turntable_are_accepted_like_those_in_the_scanners_frame():
    def accepted(shift):
        pairs = [pair for pair in statues(range(0, 12, 2)) if pair.truth is not None]
        return sum(pmc.register(*(cloud - shift for cloud in pair.clouds())).accepted for pair in pairs)

    assert accepted([0, 0.05, DISTANCE]) >= accepted(0) - 1 >= 12
