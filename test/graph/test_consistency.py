"""The second maximum clique, with false loops injected."""

import numpy as np
import pytest
from support.loops import ELSEWHERE, chain_of, circle, loop_of, pose

from pmc_registration.graph.consistency import OPEN_LOOPS, LoopGuard
from scenarios.drives import drift

LAP = 400
TRUTH = circle(2 * LAP, LAP, 130.0)
# Far beyond what two neighbouring loops may differ by, and well within a lap's drift: only the clique can
# tell.
SLIP = pose(6.0, -4.0)


@pytest.fixture(scope="module")
def chain():
    return chain_of(drift(TRUTH, 1), drift(TRUTH, -0.5, seed=1))


def true(k):
    return loop_of(TRUTH, LAP + k, k)


def false(k, error=SLIP):
    return loop_of(TRUTH, LAP + k, k, error)


def offer(guard, loops):
    return [out for loop in loops for out in guard.offer(loop)]


def test_a_lone_loop_waits_for_a_second_keyframe(chain):
    guard, first, alias, second = LoopGuard(chain, 2), true(0), loop_of(TRUTH, LAP, 3), true(2)
    assert offer(guard, [first, alias]) == [] and guard.loops == []
    assert guard.offer(second) == [first, alias, second] == guard.loops


def test_a_lone_loop_comes_out_at_once_on_request(chain):
    assert len(LoopGuard(chain, 1).offer(true(0))) == 1


def test_a_witness_supports_a_loop_and_stays_in(chain):
    guard, loop = LoopGuard(chain, 2), true(2)
    assert guard.offer(true(0), only_witness=True) == [] and guard.offer(loop) == [loop] == guard.loops


def test_a_loop_far_along_the_path_is_no_support(chain):
    guard = LoopGuard(chain, 2)
    assert offer(guard, [false(0), true(200)]) == [] and len(guard.waiting) == 2


@pytest.mark.parametrize("seed", range(3))
def test_scattered_false_loops_never_come_out_though_they_are_the_majority(chain, seed):
    rng, guard, wanted, given = np.random.default_rng(seed), LoopGuard(chain, 2), [], []
    for k in range(0, 30, 2):
        errors = [pose(*rng.choice([-1, 1], 3) * rng.uniform(3, 12, 3)) for _ in range(3)]
        wanted.append(true(k))
        given += offer(guard, [wanted[-1], *(false(k, error) for error in errors)])
    assert given == wanted == guard.loops and len(guard.waiting) > len(wanted)


def test_false_groups_that_agree_among_themselves_lose_to_the_larger_true_set(chain):
    guard, wanted = LoopGuard(chain, 2), [true(k) for k in range(0, 12, 2)]
    groups = [false(k, error) for error in (SLIP, pose(-7, 2)) for k in range(1, 13, 2)]
    assert offer(guard, wanted + groups) == wanted == guard.loops
    assert guard.against_odometry == 0 and guard.retracted == []


def test_loops_that_later_evidence_contradicts_are_retracted(chain):
    guard, early, later = LoopGuard(chain, 2), [false(0), false(1)], [true(2), true(3), true(4)]
    assert offer(guard, early + later[:2]) == early
    version = guard.version
    assert guard.offer(later[2]) == later == guard.loops
    assert guard.retracted == early and guard.version != version


def test_no_number_of_loops_outvotes_the_odometry(chain):
    guard = LoopGuard(chain, 2)
    aliases = [loop_of(TRUTH, LAP + 200 + k, k, TRUTH[0] @ np.linalg.inv(TRUTH[200])) for k in range(10)]
    assert offer(guard, aliases) == [] and guard.against_odometry == 10


def test_loops_to_another_session_need_one_more_witness():
    odometry = np.concatenate([TRUTH[:LAP], ELSEWHERE @ TRUTH[LAP:]])
    guard = LoopGuard(chain_of(odometry, sessions=np.arange(2 * LAP) // LAP), 2)
    loops = [loop_of(TRUTH, LAP + k, k, same_session=False) for k in range(3)]
    assert offer(guard, [*loops[:2], loop_of(TRUTH, LAP + 2, 2, SLIP, same_session=False)]) == []
    assert guard.offer(loops[2]) == loops


def test_old_loops_settle_and_stay_in_force(chain):
    guard, loops = LoopGuard(chain, 2), [true(k) for k in range(OPEN_LOOPS + 20)]
    assert offer(guard, loops) == loops == guard.loops
    assert guard.settled == loops[:20]
