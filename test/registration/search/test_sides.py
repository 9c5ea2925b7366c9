"""What the sensors' places add: normals that face them, in the matches and in the verdict."""

from dataclasses import replace

import numpy as np
import pytest
from support.poses import assert_never_wrong, register

from pmc_registration import _registration
from pmc_registration.clock import Clock
from pmc_registration.geometry.poses import make_pose, transform_points
from pmc_registration.geometry.spaces import Space
from pmc_registration.registration import Hints
from pmc_registration.registration.cloud.prepared import pyramids_of
from pmc_registration.registration.frames import packed
from pmc_registration.registration.profiles import SPATIAL
from pmc_registration.registration.search import matching
from pmc_registration.registration.search.state import Log
from pmc_registration.registration.search.steps import start, with_poses
from pmc_registration.registration.verdict.evidence import Evidence
from scenarios.statues import statues

VECTOR_PATHS = ["widest", "portable"]
BEHIND = make_pose(np.diag([1.0, -1, -1]), [0, 0, 8])  # a second sensor, which faces the first


def dome():
    """Seen from the origin it bulges, and from BEHIND it is hollow."""
    x, y = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 40_000))
    return np.column_stack([x, y, 3.7 + 0.3 * x**2 + 0.1 * y**2 + 0.05 * x**3])


def search_of(source, target):
    return start(pyramids_of(source, target, Clock()), 0.06, Hints(), Log(), Clock())


def test_only_sided_descriptors_tell_a_bulge_from_a_hollow(vector_path):
    def gap(is_sided):
        recipe = replace(SPATIAL.recipes[1], is_sided=is_sided)
        bulge, hollow = (features.descriptors.mean(axis=0) for features in pair.features(recipe, Clock()))
        return np.linalg.norm(bulge - hollow) / np.linalg.norm(bulge)

    pair = search_of(dome(), transform_points(BEHIND, dome())).pair
    assert gap(is_sided=False) < 0.05 and gap(is_sided=True) > 0.3


@pytest.mark.parametrize(("pose", "share"), [(make_pose(np.eye(3), [0.5, 0, 1]), 1), (BEHIND, 0)])
def test_a_surface_is_faced_only_if_both_sensors_see_the_same_side_of_it(vector_path, pose, share):
    search = search_of(dome(), transform_points(pose, dome()))
    (found,), _ = search.pair.inspect(packed(search.frames.inner_pose(pose)), False, Clock())
    assert found["flat_on"] > 1000
    assert found["faced"] / found["flat_on"] == pytest.approx(share, abs=0.15)


@pytest.mark.parametrize("sided", [0, 1])
def test_a_match_whose_normal_is_turned_over_agrees_only_if_it_is_not_sided(vector_path, sided):
    rng, matches = np.random.default_rng(0), np.zeros(20, _registration.MATCH)
    patches = matches["source"]
    patches["point"], patches["flatness"], patches["sided"] = rng.uniform(-30, 30, (20, 3)), 1, sided
    patches["normal"] = [0, 0, 1]
    matches["target"] = patches
    matches["target"]["normal"][0] *= -1
    graph = matching.compatibility_graph(matches, SPATIAL.recipes[1], Space.SE3, Clock())
    degrees = np.unpackbits(graph.bits.view(np.uint8), axis=1).sum(axis=1)
    assert degrees.tolist() == ([0] + [18] * 19 if sided else [19] * 20)
    poses = packed(np.array([np.eye(4), make_pose(np.eye(3), [3, 0, 0])]))
    assert matching.support(matches, poses).tolist() == [20 - sided, 0]


def test_matches_that_agree_with_the_other_poses_too_tell_nothing_against_them():
    evidence = Evidence.of(with_poses(search_of(dome(), dome()), packed(np.eye(4)), Log(), Clock()), Clock())

    def measure(*support):
        some = replace(evidence, support=np.array(support))
        return some.beside(0, np.arange(1, 4), "more_support")[0]

    assert measure(66, 95, 70, 55) == measure(0, 0, 0, 0) < 0 < measure(66, 5, 2, 9)


def test_statues_are_registered_wherever_their_origin_lies():
    pairs = list(statues(range(4)))
    assert_never_wrong(pairs, [register(*pair.clouds()) for pair in pairs], right=11, accepted=10)
