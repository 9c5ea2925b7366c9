"""Points that are no surface go, and real surfaces stay."""

import numpy as np
import pytest
from support import rooms
from support.poses import assert_found, register

import pmc_registration as pmc
from pmc_registration.geometry.poses import make_pose, rotation_from_vector, transform_points

ROTATION = make_pose(rotation_from_vector([0.7, -1.1, 0.4]), 0)


def room(x=0.0, noise=0.01):
    return rooms.scan(rooms.furnished(0), rooms.stance(x, 0, 0.4), noise=noise)


def depth_frame(noise):
    """Along z, as a camera sees the room."""
    points = room(noise=noise)[:, [1, 2, 0]]
    return points[np.abs(points[:, 0]) < 0.7 * points[:, 2]]


@pytest.mark.parametrize("max_range", [5.0, 7.0, 200.0])
@pytest.mark.parametrize("rounded_to", [1e-9, 0.002])
def test_misses_sent_at_the_full_range_are_dropped(max_range, rounded_to):
    points = room()
    ranges = np.linalg.norm(points, axis=1, keepdims=True)
    hit = ranges[:, 0] < min(max_range, 7)
    sent = np.round(np.where(hit[:, None], points, points * max_range / ranges) / rounded_to) * rounded_to
    assert 0.99 * hit.sum() < len(pmc.prepare(sent)) <= hit.sum() < 0.98 * len(points)
    assert len(pmc.prepare(sent + 900, viewpoint=[900] * 3)) <= hit.sum()


@pytest.mark.parametrize("rotation", [np.eye(4), ROTATION])
def test_a_depth_cameras_far_plane_is_dropped(rotation):
    points = depth_frame(0.01)
    sent = transform_points(rotation, points * np.minimum(1, 5 / points[:, 2:])).astype(np.float32)
    near = np.count_nonzero(points[:, 2] < 5)
    assert 0.99 * near < len(pmc.prepare(sent)) <= near < 0.9 * len(points)


@pytest.mark.parametrize("offset", [0, 40, 5e6])
def test_real_surfaces_stay_whole(offset):
    silo = rooms.scan(rooms.tube(6, axis=2), rooms.stance(0, 0, 0))
    for points in (room(), room(noise=0), depth_frame(0.002), silo):
        assert len(pmc.prepare(points + offset)) == len(points)


@pytest.mark.parametrize("spread", [2e3, 1e6])
def test_a_few_strays_from_far_away_change_nothing(spread):
    clouds, strays = (room(2), room(-1)), np.random.default_rng(0).normal(0, spread, (2, 5, 3))
    clean, spoilt = register(*clouds), register(*map(np.vstack, zip(clouds, strays, strict=True)))
    assert_found(spoilt, clean.transform, degrees=0.1, distance=0.02)
    assert spoilt.counts["source_points"] == len(clouds[0])


def test_the_loop_closer_keeps_no_shell():
    points, closer = room(), pmc.LoopCloser()
    closer.add(points * np.minimum(1, 6 / np.linalg.norm(points, axis=1, keepdims=True)), np.eye(4), 0)
    assert np.mean(np.linalg.norm(closer.merged_map(), axis=1) > 5.97) < 0.02
