"""Guards recall and false accepts on a fixed subset of the real pairs."""

import pytest

import pmc_registration as pmc
from benchmarks.pairs import load_pairs

TARGETS = {"lidar": (0.9, 0.8), "indoor": (0.8, 0.55), "object": (0.85, 0.75)}  # right, and accepted too


@pytest.mark.parametrize("family", TARGETS)
def test_meets_the_targets_on_every_sixth_pair(data, family):
    true = right = found = 0
    for pair in [pair for pair in load_pairs(data) if pair.family == family][::6]:
        result = pmc.register(*pair.clouds(), time_budget=None)
        is_right = pair.is_right(result.transform)
        assert is_right or not result.accepted, pair.paths
        true += pair.truth is not None
        right += is_right
        found += result.accepted
    assert right >= TARGETS[family][0] * true
    assert found >= TARGETS[family][1] * true


def test_an_orchard_is_registered_tree_by_tree_or_refused(data):
    pairs = [pair for pair in load_pairs(data, "field_pairs.csv") if pair.group == "orchard_submap"][::4]
    results = [pmc.register(*pair.clouds(), time_budget=None) for pair in pairs]
    right = [pair.is_right(result.transform) for pair, result in zip(pairs, results, strict=True)]
    assert all(good or not result.accepted for good, result in zip(right, results, strict=True))
    assert sum(right) >= 5 and sum(result.accepted for result in results) >= 3
