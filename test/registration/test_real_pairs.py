"""Guards recall and false accepts on a fixed subset of the real pairs."""

import pytest

import pmc_registration as pmc
from scenarios.drives import scan_files
from scenarios.pairs import load_pairs, load_scan

VECTOR_PATHS = ["widest"]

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


def field_pairs(data, group):
    return [
        pair for pair in load_pairs(data, "field_pairs.csv") if pair.group == group and pair.truth is not None
    ]


def test_a_loose_fit_in_foliage_and_a_smooth_object_are_not_taken_to_slide(data):
    for pair in (field_pairs(data, "orchard_scan")[4], field_pairs(data, "object_in_scene")[2]):
        result = pmc.register(*pair.clouds(), time_budget=None)
        assert result.accepted and pair.is_right(result.transform)


def test_a_sparse_overlap_is_found_at_a_coarser_scale(data):
    pair = field_pairs(data, "calib_other")[2]
    assert pair.is_right(pmc.register(*pair.clouds(), time_budget=None).transform)


def test_the_corners_of_two_buildings_are_not_one_place(data):
    files = scan_files(data / "sequences/mid360_campus")
    for source, target in ((281, 186), (61, 183)):
        assert not pmc.register(load_scan(files[source]), load_scan(files[target]), time_budget=None).accepted
