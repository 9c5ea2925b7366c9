"""The work goes coarse to fine, and ends early where more of it would not help."""

import itertools
import threading

import numpy as np
import pytest
from support.poses import UNRELATED, assert_found, assert_refused, register

from pmc_registration.clock import Clock
from pmc_registration.geometry.poses import pose_error
from pmc_registration.registration import attempts
from pmc_registration.registration.cloud.pyramid import Pyramid
from pmc_registration.registration.profiles import COARSE
from pmc_registration.simulation import Street, sensor_pose
from scenarios import suites

VECTOR_PATHS = ["widest"]


def test_wherever_the_clock_cuts_a_right_guess_comes_before_the_full_clouds_are_touched(street, monkeypatch):
    def left(_):
        if next(looks) >= allowed:
            raise TimeoutError
        return np.inf

    monkeypatch.setattr(Clock, "left", left)
    guessed_at = []
    for allowed in itertools.count():  # noqa: B007
        looks = itertools.count()
        result = register(*street[:2], threads=1)
        if not result.timed_out:
            break
        assert_refused(result, "out_of_time")
        if guessed_at or not np.array_equal(result.transform, np.eye(4)):
            assert np.all(np.less(pose_error(result.transform, street[2]), (5, 2)))
            guessed_at.append(result.counts["source_voxels"])
    assert_found(result, street[2])
    assert guessed_at[0] < result.counts["source_voxels"] / 2


def test_a_hurried_call_has_a_guess_before_the_coarse_level_and_loses_nothing_by_it(street, monkeypatch):
    def too_late(*_):
        raise TimeoutError

    calm = register(*street[:2], time_budget=1000)
    monkeypatch.setattr(attempts, "HURRY", np.inf)
    hurried = register(*street[:2], time_budget=1000)
    assert np.array_equal(hurried.transform, calm.transform) and hurried.confidence == calm.confidence
    monkeypatch.setattr(Pyramid, "coarse", too_late)
    cut = register(*street[:2], time_budget=1000)
    assert_refused(cut, "out_of_time")
    assert np.all(np.less(pose_error(cut.transform, street[2]), (10, 3)))


def test_no_thread_outlives_a_call_wherever_it_is_cut(street):
    before = set(threading.enumerate())
    for budget in (*np.geomspace(0.001, 0.05, 12), None):
        register(*street[:2], threads=4, time_budget=budget)
        for thread in set(threading.enumerate()) - before:
            thread.join(10)
            assert not thread.is_alive()


@pytest.mark.parametrize("step", [1, 12])
def test_unrelated_clouds_get_one_attempt_if_both_see_all_round_and_more_if_one_does_not(step):
    street = Street(0).scan(sensor_pose(0), beams=64)[::step]
    phase = np.random.default_rng(0).uniform(0, 2 * np.pi, (2, 80_000 // step))
    hills = np.column_stack([*8 * (phase - np.pi), 3 * np.sin(3 * phase[0]) * np.cos(2 * phase[1] ** 1.2)])
    all_round, ahead = register(street, hills), register(street[street[:, 0] > abs(street[:, 1])], hills)
    assert_refused(all_round, *UNRELATED)
    assert_refused(ahead, *UNRELATED)
    assert all_round.counts["attempts"] == 1
    assert ahead.counts["attempts"] >= 3


def test_a_pose_with_aliases_as_good_gets_no_more_matches_but_its_aliases_are_named():
    pairs = list(suites.scans("hotel", 0, near=6, far=0))
    results = [register(*pair.clouds()) for pair in pairs]
    for result in results:
        assert_refused(result, "ambiguous", "degenerate")
        assert len(result.alternatives) >= 3
    assert sum(result.counts["matches"] <= COARSE.matches for result in results) >= 3
