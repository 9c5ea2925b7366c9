import random

import pytest

from pmc_registration.config.node import PairingSettings
from pmc_registration.streams.pairing import PATIENCE, QUEUE_BYTES, Pairer


def play(events, flush=True, **settings):
    """Events are (arrival, "s" or "t", stamp), and a cloud is its own stamp."""
    pairer, pairs = Pairer(PairingSettings(**settings)), []
    for now, kind, stamp in sorted(events, key=lambda event: event[0]):
        if kind == "s":
            pairs += pairer.add_source(stamp, stamp, now)
        else:
            pairs += pairer.add_target(stamp, stamp, now)
    return pairs + (pairer.flush() if flush else []), pairer


def sensor(kind, count, period=0.1, first=100.0, start=0.0):
    return [(start + i * period, kind, round(first + i * period, 6)) for i in range(count)]


def stamps(events):
    return [stamp for _, _, stamp in events]


@pytest.mark.parametrize("pairing", ["auto", "stamp"])
@pytest.mark.parametrize("period", [0.01, 0.1, 5.0])
@pytest.mark.parametrize("first", [0.0, 1.7e9])
def test_equal_stamps_pair_whichever_arrives_first(pairing, period, first):
    rng = random.Random(1)
    events = sensor("s", 50, period, first) + sensor("t", 50, period, first)
    jittered = [(now + rng.uniform(0, min(period, 0.5) * 0.9), kind, stamp) for now, kind, stamp in events]
    assert play(jittered, flush=False, pairing=pairing)[0] == [
        (stamp, stamp) for stamp in stamps(events[:50])
    ]


@pytest.mark.parametrize("offset", [-0.04, -0.01, 0.02, 0.045])
@pytest.mark.parametrize("period", [0.1, 0.03])
@pytest.mark.parametrize("lag", [-0.35, 0.0, 0.35])
def test_unsynchronised_sensors_pair_with_the_nearest_stamp(offset, period, lag):
    sources, targets = sensor("s", 30), sensor("t", int(3.2 / period), period, 100 + offset, offset + lag)
    nearest = [(one, min(stamps(targets), key=lambda other: abs(other - one))) for one in stamps(sources)]
    assert play(sources + targets)[0] == nearest


def test_stamps_beyond_the_tolerance_make_no_pair():
    pairs, pairer = play(
        sensor("s", 50) + sensor("t", 50, first=100.03), pairing="stamp", stamp_tolerance=0.02
    )
    assert (pairs, pairer.unpaired) == ([], 50)


def test_a_lost_target_costs_only_its_own_source():
    targets = sensor("t", 30, start=0.01)
    lost = targets.pop(10)
    pairs, pairer = play(sensor("s", 30) + targets, flush=False)
    assert pairs == [(stamp, stamp) for stamp in stamps(targets)]
    assert pairer.unpaired == 1 and lost[2] not in dict(pairs)


@pytest.mark.parametrize("stamp", [0.0, 5.0, 100.0, 9999.0])
@pytest.mark.parametrize("arrival", [-1.0, 0.55])
def test_every_source_meets_a_map_of_any_stamp(stamp, arrival):
    sources = sensor("s", 40)
    pairs, pairer = play([(arrival, "t", stamp), *sources], flush=False)
    assert pairs == [(one, stamp) for one in stamps(sources)]
    assert pairer.mode == "latest"


def test_a_lone_source_meets_an_old_map_once_it_has_waited():
    pairs, pairer = play([(0, "t", 5.0), (1, "s", 100.0)], flush=False)
    assert pairs == [] and pairer.poll(1 + PATIENCE) == [(100.0, 5.0)]


def test_a_republished_map_does_not_hold_sources_back():
    maps = [(i * 0.3, "t", 5.0) for i in range(20)]
    assert len(play(maps + sensor("s", 50), flush=False)[0]) == 50


def test_each_source_meets_the_keyframe_of_its_time():
    keyframes = [(2 * i + 0.01, "t", 100.0 + 2 * i) for i in range(4)]
    pairs, _ = play(sensor("s", 80) + keyframes, flush=False)
    assert len(pairs) == 80
    assert all(0 <= source - target <= 2 for source, target in pairs)


def test_a_live_target_that_dies_is_not_taken_for_a_map():
    pairs, _ = play(sensor("s", 100) + sensor("t", 10) + sensor("t", 10, first=109, start=9))
    assert len(pairs) == 20 and all(source == target for source, target in pairs)


@pytest.mark.parametrize("lag", [-0.01, 0.01])
def test_stamps_count_again_when_a_standing_target_comes_alive(lag):
    events = [(-1, "t", 5.0), *sensor("s", 60), *sensor("t", 30, first=103, start=3 + lag)]
    pairs, pairer = play(events, flush=False)
    assert pairer.mode == "stamp" and all(source == target for source, target in pairs[-27:])


def test_pairs_that_repeat_a_stamp_are_not_mixed():
    pairer, pairs = Pairer(), []
    for i in range(4):
        pairs += pairer.add_source(f"s{i}", 0.0, 5.0 * i) + pairer.add_target(f"t{i}", 0.0, 5.0 * i + 0.1)
    assert pairs == [(f"s{i}", f"t{i}") for i in range(4)]


def test_latest_never_waits():
    events = [(0, "t", 100.0), (1, "s", 100.0), (2, "s", 101.0), (3, "t", 7.0), (4, "s", 102.0)]
    assert play(events, flush=False, pairing="latest")[0] == [(100.0, 100.0), (101.0, 100.0), (102.0, 7.0)]


def test_trigger_pairs_only_on_request():
    assert Pairer(PairingSettings("trigger")).trigger() == []
    pairs, pairer = play(sensor("s", 5) + sensor("t", 3), pairing="trigger")
    assert pairs == [] and pairer.trigger() == [(100.4, 100.2)]


def test_one_topic_pairs_each_scan_with_the_last_but_not_across_a_jump():
    pairer = Pairer()
    pairs = [pair for stamp in (1, 2, 3, 1, 2) for pair in pairer.add_scan(stamp, stamp)]
    assert (pairs, pairer.rewinds) == ([(2, 1), (3, 2), (2, 1)], 1)


@pytest.mark.parametrize("lag", [-0.25, -0.01, 0.01, 0.25])
@pytest.mark.parametrize("length", [2, 20])
def test_a_looping_bag_pairs_within_each_round(lag, length):
    pairer, pairs = Pairer(), []
    events = [
        (now, kind, stamp, lap)
        for lap in range(3)
        for kind, start in (("s", 0), ("t", lag))
        for now, _, stamp in sensor(kind, length, start=start + lap * (length * 0.1 + 0.3))
    ]
    for now, kind, stamp, lap in sorted(events):
        pairs += (pairer.add_source if kind == "s" else pairer.add_target)((lap, stamp), stamp, now)
    assert len(pairs) == 3 * length and all(source == target for source, target in pairs)
    assert pairer.rewinds == 2


def test_a_map_outlives_a_jump_back():
    pairs, _ = play([(-1, "t", 100.0), *sensor("s", 30), *sensor("s", 30, start=3)], flush=False)
    assert len(pairs) == 60


@pytest.mark.parametrize(("size", "held"), [(1, 30), (QUEUE_BYTES // 4, 4), (2 * QUEUE_BYTES, 1)])
def test_waiting_clouds_are_bounded_in_number_and_bytes(size, held):
    waiting_sources, waiting_targets = Pairer(), Pairer(PairingSettings("stamp"))
    for i in range(100):
        waiting_sources.add_source(i, i, i, size)
        waiting_targets.add_target(i, i, i, size)
    assert waiting_sources.unpaired == 100 - held
    assert sum(len(waiting_targets.add_source(i, i, 100)) for i in range(100)) == held


@pytest.mark.parametrize("pairing", ["auto", "stamp", "latest"])
def test_any_arrivals_account_for_every_source_once(pairing):
    rng = random.Random(2)
    for _ in range(200):
        pairer, sources, paired, now = Pairer(PairingSettings(pairing, queue_size=3)), 0, [], 0.0
        for _ in range(40):
            now += rng.choice([0, 0.05, 2])
            stamp = rng.choice([0, now, now + 0.03, rng.uniform(0, 5)])
            sources += (is_source := rng.random() < 0.5)
            paired += (pairer.add_source if is_source else pairer.add_target)(sources, stamp, now)
        paired = [source for source, _ in paired + pairer.flush()]
        assert paired == sorted(set(paired)) and len(paired) + pairer.unpaired == sources


@pytest.mark.parametrize("period", [0.1, 0.4])
@pytest.mark.parametrize("offset", [-1.7e9, -40.0, 5000.0])
def test_a_live_target_on_another_clock_makes_no_pair_and_the_offset_is_named(offset, period):
    events = sensor("s", 40, period, first=1.7e9) + sensor(
        "t", 30, period, first=1.7e9 + offset + 1, start=0.01
    )
    pairs, pairer = play(events)
    assert not pairs and pairer.clock_offset == pytest.approx(offset + 1, abs=0.05)
