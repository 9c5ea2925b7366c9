"""Walls and floors count apart from what stands between them."""

import numpy as np

from pmc_registration.clock import Clock
from pmc_registration.geometry.poses import make_pose
from pmc_registration.registration import Hints
from pmc_registration.registration.cloud.prepared import pyramids_of
from pmc_registration.registration.frames import packed
from pmc_registration.registration.search.state import Log
from pmc_registration.registration.search.steps import start

VECTOR_PATHS = ["widest", "portable"]


def panel(x, middle, half, count):
    """It faces the origin."""
    across = np.random.default_rng(count).uniform(-half, half, (count, 2)) + middle
    return np.column_stack([np.random.default_rng(0).normal(x, 0.005, count), across])


def inspected(points, shift):
    """The cloud on itself, as it is and shifted."""
    search = start(pyramids_of(points, points, Clock()), 0.2, Hints(), Log(), Clock())
    poses = [search.frames.inner_pose(make_pose(np.eye(3), by)) for by in ([0, 0, 0], shift)]
    return search.pair.inspect(packed(np.array(poses)), False, Clock())


def test_a_wall_that_is_seen_through_gives_few_votes_of_detail(vector_path):
    findings, contrasts = inspected(
        np.vstack([panel(10, [0, 0], 6, 60_000), panel(-9, [0, 0], 6, 60_001)]), [-2, 0, 0]
    )
    assert findings["detail_on"][0] < 0.1 * findings["on"][0]
    assert contrasts["unseen"]["probes"][0, 1] > 500
    assert contrasts["detail"]["probes"][0, 1] < 0.1 * contrasts["unseen"]["probes"][0, 1]


def test_things_before_the_wall_give_them(vector_path):
    middles = [(y, z) for y in (-3, 0, 3) for z in (-3, 0, 3)]
    things = [panel(6 + k % 3, middle, 0.4, 1500 + k) for k, middle in enumerate(middles)]
    wall = panel(10, [0, 0], 6, 60_000)
    is_hidden = np.any(
        [(abs(wall[:, 1:] * one[0, 0] / 10 - one[:, 1:].mean(0)) < 0.4).all(1) for one in things], 0
    )
    _, contrasts = inspected(np.vstack([wall[~is_hidden], *things]), [0, 1.4, 0])
    assert contrasts["detail"]["votes"][0, 1] > 3
    assert contrasts["detail"]["probes"][0, 1] > 0.8 * contrasts["unseen"]["probes"][0, 1]
