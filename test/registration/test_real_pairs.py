"""Guards recall and false accepts on a fixed subset of the real pairs."""

import pytest
from support.poses import assert_never_wrong

import pmc_registration as pmc
from pmc_registration.geometry.poses import pose_error
from scenarios.drives import scan_files
from scenarios.pairs import load_pairs, load_scan

VECTOR_PATHS = ["widest"]

TARGETS = {"lidar": (0.95, 0.92), "indoor": (0.9, 0.6), "object": (0.85, 0.78)}  # right, and accepted too


@pytest.mark.parametrize("family", TARGETS)
def test_meets_the_targets_on_every_sixth_pair(data, family):
    pairs = [pair for pair in load_pairs(data) if pair.family == family][::6]
    true = sum(pair.truth is not None for pair in pairs)
    results = [pmc.register(*pair.clouds(), time_budget=None) for pair in pairs]
    assert_never_wrong(pairs, results, *(share * true for share in TARGETS[family]))


def test_an_orchard_is_registered_tree_by_tree_or_refused(data):
    pairs = [pair for pair in load_pairs(data, "field_pairs.csv") if pair.group == "orchard_submap"][::4]
    results = [pmc.register(*pair.clouds(), time_budget=None) for pair in pairs]
    assert_never_wrong(pairs, results, right=5, accepted=3)


def field_pairs(data, group):
    return [
        pair for pair in load_pairs(data, "field_pairs.csv") if pair.group == group and pair.truth is not None
    ]


def test_a_loose_fit_in_foliage_and_a_smooth_object_are_not_taken_for_degenerate(data):
    for pair in (field_pairs(data, "orchard_scan")[4], field_pairs(data, "object_in_scene")[2]):
        result = pmc.register(*pair.clouds(), time_budget=None)
        assert result.accepted and pair.is_right(result.transform)


def test_a_sparse_overlap_is_found_at_a_coarser_scale(data):
    pair = field_pairs(data, "calib_other")[2]
    assert pair.is_right(pmc.register(*pair.clouds(), time_budget=None).transform)


def test_the_corners_of_two_buildings_are_not_one_place(data):
    files = scan_files(data / "sequences/mid360_campus")
    for source, target in ((281, 186), (61, 183), (183, 111), (184, 111)):
        assert not pmc.register(load_scan(files[source]), load_scan(files[target]), time_budget=None).accepted


def test_two_scenes_that_are_listed_as_unrelated_are_of_one_street(data):
    """A side LiDAR of one, registered to the roof LiDAR of the other, closes a cycle with its own."""

    def accepted(*names):
        clouds = (load_scan(data / f"scans/field/calib_opencalib_side/{name}.npz") for name in names)
        result = pmc.register(*clouds, time_budget=None, min_confidence=0.1)
        assert result.accepted and result.overlap > 0.5
        return result.transform

    round_about = accepted("0002_top", "0001_top") @ accepted("0002_right", "0002_top")
    degrees, metres = pose_error(accepted("0002_right", "0001_top"), round_about)
    assert degrees < 1 and metres < 0.5
