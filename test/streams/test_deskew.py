"""Scans of a LiDAR that moves while it turns."""

import numpy as np
import pytest
from support import needs

from benchmarks.places import warehouse
from pmc_registration.geometry.motions import pose_from_twist
from pmc_registration.streams.deskew import Deskewer, seconds_after

UP, TIMES = (one.ravel() for one in np.meshgrid(np.radians(np.linspace(-15, 15, 16)), np.arange(600) / 6000))


def swept(place, pose, velocity, rng):
    """The points as sent, as they are from the pose at the sweep's start, and their times."""
    around = 20 * np.pi * TIMES
    rays = np.column_stack([np.cos(UP) * np.cos(around), np.cos(UP) * np.sin(around), np.sin(UP)])
    steps = pose_from_twist(TIMES[:, None] * velocity)
    poses = pose @ steps
    cast = np.hstack([poses[:, :3, 3], np.einsum("kij,kj->ki", poses[:, :3, :3], rays)]).astype("f4")
    ranges = place._scene.cast_rays(cast, nthreads=1)["t_hit"].numpy() + rng.normal(0, 0.015, len(rays))
    hit = ranges < 40
    sent = rays[hit] * ranges[hit, None]
    return sent, np.einsum("kij,kj->ki", steps[hit, :3, :3], sent) + steps[hit, :3, 3], TIMES[hit]


@pytest.mark.parametrize("is_bent", [True, False])
@pytest.mark.parametrize("velocity", [[15, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, np.pi / 2]])
def test_bent_scans_are_straightened_and_straight_ones_left(velocity, is_bent):
    needs.module("open3d")
    rng, deskewer, velocity = np.random.default_rng(0), Deskewer(), np.array(velocity, float)
    place = warehouse(rng)
    for k in range(10):
        pose = place.stance(10, place.lanes[2][2], 0) @ pose_from_twist(velocity * k / 10)
        sent, true, times = swept(place, pose, velocity, rng)
        found = deskewer.add(sent if is_bent else true, times, pose, 100 + k / 10)
        assert is_bent or found is true
    assert np.abs(sent - true).max() > 1 and np.abs(found - true).max() < 0.03


@pytest.mark.parametrize(
    ("unit", "origin"), [(1, 0), (1e3, 0), (1e6, 0), (1e9, 0), (1, 1.7e9), (1e9, 1.7e9), (1, 764)]
)
def test_times_are_read_in_each_drivers_unit(unit, origin):
    assert seconds_after(1.7e9, (origin + TIMES) * unit) == pytest.approx(TIMES, abs=1e-5)
