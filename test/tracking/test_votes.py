"""A stretch of driving decides between a loop and its aliases."""

from dataclasses import replace

import numpy as np
import pytest
from support import needs
from support.loops import assert_finds_revisits, chain_of, drive_through, pose

import pmc_registration as pmc
from pmc_registration.loop_closure.results import summary_of
from pmc_registration.registration import Alternative, Reason
from pmc_registration.tracking.votes import Vote, Votes
from scenarios.drives import AISLES, Drive, wheels
from scenarios.places import PLACES

LAP, TYPICAL_RANGE = 100, 3.0
BLANK = pmc.register(np.zeros((0, 3)), np.zeros((0, 3)))


@pytest.fixture
def votes():
    """The same corridor twice, a keyframe a metre."""
    return Votes(
        chain_of(np.array([pose(k % LAP) for k in range(2 * LAP)]), sessions=np.arange(2 * LAP) // LAP)
    )


def offer(votes, at, confidence, offsets=(0, 4, -4)):
    """For each vote that is settled, where it is and the offset that wins. The true one is 0."""
    result = replace(
        BLANK,
        transform=pose(offsets[0]),
        alternatives=tuple(Alternative(pose(offset), 0.9) for offset in offsets[1:]),
        confidence=confidence,
        accepted=confidence >= 0.5,
        reason=Reason.of("" if confidence >= 0.5 else "ambiguous"),
    )
    decisions = votes.offer(Vote(LAP + at, at, result, TYPICAL_RANGE, 0.1))
    return [(one.vote.target, one.vote.poses[one.pose, 0, 3]) for one in decisions]


def test_equal_doors_decide_nothing_however_many(votes):
    assert not any(offer(votes, at, 1e-4, (4, 0, -4)) for at in range(20)) and votes.waiting == 20


def test_two_telling_views_settle_the_whole_stretch_also_where_an_alias_looked_best(votes):
    assert offer(votes, 0, 1e-4, (4, 0, -4)) == [] and offer(votes, 2, 0.9) == [(2, 0)]
    assert offer(votes, 6, 0.4) == [(0, 0), (6, 0)]
    assert offer(votes, 8, 1e-4, (-4, 4, 0)) == [(8, 0)] and votes.waiting == 0


def test_views_that_share_their_scans_count_once(votes):
    assert not any(offer(votes, at, 0.4) for at in (0, 0, 1, 1, 2, 2))


def test_an_accepted_loop_waits_while_its_alias_is_as_well_supported(votes):
    assert offer(votes, 0, 0.99, (4, 0)) == [(0, 4)]
    assert offer(votes, 4, 0.99) == [] and votes.waiting == 1
    assert offer(votes, 8, 0.99) == [(4, 0), (8, 0)]


def test_a_vote_that_lacks_the_winning_pose_gives_no_loop(votes):
    offer(votes, 0, 0.99), offer(votes, 4, 0.99)
    assert offer(votes, 6, 1e-4, (4, -4)) == []


def test_evidence_from_far_back_is_forgotten(votes):
    offer(votes, 0, 0.99), offer(votes, 4, 0.99)
    assert offer(votes, 60, 1e-4) == []


def driven(name, route, heading_drift=1, **changes):
    needs.module("open3d")
    rng = np.random.default_rng(0)
    place = PLACES[name](rng)
    place = replace(place, route=route(place), **changes)
    truth = place.drive()
    scans = [place.scan(one, "16 beams", rng) for one in truth]
    return Drive(name, scans, np.arange(len(truth), dtype=float), truth, wheels(truth, heading_drift), AISLES)


def test_a_warehouse_is_closed_on_poor_wheels_and_the_next_aisle_is_no_loop():
    def route(place):
        a, b = place.lanes[0][2], place.lanes[1][2]
        return [(16, a), (3, a), (3, b), (16, b), (3, b), (3, a), (16, a)]

    drive = driven("warehouse", route, heading_drift=10)
    closer, loops = drive_through(drive)
    assert_finds_revisits(drive, loops)
    assert drive.position_error(*closer.trajectory()) < 0.2 * drive.position_error(
        *closer.trajectory(corrected=False)
    )


def test_in_a_bare_corridor_of_doors_the_path_tells_a_loop_from_its_aliases():
    drive = driven("hotel", lambda _: [(30, 1), (50, 1), (30, 1.1)], goods=[])
    assert_finds_revisits(drive, drive_through(drive, translation_drift=0.3)[1])


def test_there_loops_wait_if_the_path_may_have_drifted_by_a_door_and_the_counts_say_why():
    drive = driven("hotel", lambda _: [(30, 1), (42, 1), (30, 1.1)], goods=[])
    closer, loops = drive_through(drive, translation_drift=5)
    counts = closer.counts
    assert loops == [] and counts["waiting"] == counts["waiting_on_twins"] > 2
    assert f"{counts['waiting']} waiting to be told from an alias" in summary_of(counts)
