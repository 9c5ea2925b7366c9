"""`register` on clouds as they come: any unit, place, tilt, density and type."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import rooms
from support.poses import assert_found, assert_refused, register

import pmc_registration as pmc
from pmc_registration import _registration
from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector, transform_points
from pmc_registration.registration.profiles import COARSER
from pmc_registration.registration.search.matching import EPSILON
from pmc_registration.simulation import Street, sensor_pose

UTM = np.array([5.1e5, 5.4e6, 300.0])


def test_finds_the_pose_on_every_vector_path(street, vector_path):
    assert_found(register(*street[:2]), street[2], degrees=0.1, distance=0.02)


def test_reports_a_clique_of_consistent_matches_and_inliers_that_fit(street_result):
    result = street_result
    x, y = result.matches[result.clique.vertices].transpose(1, 0, 2)
    graph = pmc.consistency_graph(x, y, 1.001 * EPSILON * COARSER * result.voxel_size)
    assert graph.edge_count == len(x) * (len(x) - 1) / 2 > 100
    misses = transform_points(result.transform, result.inliers[:, 0]) - result.inliers[:, 1]
    assert len(misses) == result.counts["inliers"] >= 0.9 * len(x) > 60
    assert np.linalg.norm(misses, axis=1).max() <= 2.001 * result.voxel_size
    assert 0.5 < result.overlap <= 1
    assert 0 < result.rmse < result.voxel_size / 2
    assert sum(result.times.values()) <= 2 * result.times["total"]


def test_a_cloud_against_itself_is_proved_at_the_first_attempt(street):
    result = register(street[1], street[1])
    assert_found(result, np.eye(4), degrees=1e-3, distance=1e-3)
    assert result.counts["attempts"] == 1
    assert result.clique.optimal
    assert np.linalg.eigvalsh(result.covariance)[0] > 0


def test_registers_points_that_lie_on_no_surface():
    points = np.random.default_rng(0).random((2000, 3))
    motion = make_pose(rotation_from_vector([1, 0.5, -2]), [3, 1, 0])
    assert_found(register(points, transform_points(motion, points)), motion, distance=0.002)


def test_gives_one_answer_on_every_thread_count(street, street_result):
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda threads: register(*street[:2], threads=threads), [1, 2, 3, 4]))
    for result in results:
        assert np.array_equal(result.transform, street_result.transform)
        assert np.array_equal(result.clique.vertices, street_result.clique.vertices)
        assert (result.confidence, result.timed_out) == (street_result.confidence, False)


@pytest.mark.parametrize("unit", [1e3, 1e-3, 3.28])
def test_needs_no_setting_in_another_unit(street, unit):
    source, target, truth = street
    result = register(source * unit, target * unit)
    assert_found(result, make_pose(truth[:3, :3], truth[:3, 3] * unit), distance=0.05 * unit)


def test_gives_the_same_pose_far_from_the_origin(street, street_result):
    offset = make_pose(np.eye(3), UTM)
    result = register(street[0] + UTM, street[1] + UTM)
    assert_found(
        result, offset @ street_result.transform @ invert(offset), degrees=0.02, distance=0.005, at=UTM
    )
    assert result.warnings == ()


def test_warns_when_float32_has_rounded_the_points(street):
    result = register(street[0], (street[1] + UTM).astype(np.float32).astype(float))
    assert len(result.warnings) == 1
    assert "target's coordinates are rounded to 0.5" in result.warnings[0]


@pytest.mark.parametrize("rotation", [(np.pi, 0, 0), (0.7, -0.5, 2.0)])
def test_needs_no_up_direction(street, rotation):
    mount = make_pose(rotation_from_vector(rotation), 0)
    assert_found(register(transform_points(mount, street[0]), street[1]), street[2] @ invert(mount))


def test_needs_no_rings_and_no_equal_density(street):
    few = np.random.default_rng(0).permutation(street[0])[:2500]
    assert_found(register(few, street[1]), street[2])


@pytest.mark.parametrize("beams", [16, 64])
def test_registers_a_room(beams):
    source, target, truth = rooms.two_scans(
        rooms.furnished(0), rooms.stance(2.5, 0.4, 0.5), rooms.stance(-1, -0.3, 0), beams=beams
    )
    assert_found(register(source, target), truth, distance=0.02)


def test_finds_a_scan_in_a_map_of_300_metres_and_the_map_in_the_scan():
    street = Street(3, [(-150, 0), (150, 0)])
    stops = [sensor_pose(x) for x in range(-130, 131, 10)]
    site = pmc.prepare(np.vstack([transform_points(pose, street.scan(pose)) for pose in stops]))
    pose = sensor_pose(64, 1, 2.0)
    assert_found(register(street.scan(pose), site), pose)
    assert_found(register(site, street.scan(pose)), invert(pose), at=pose[:3, 3])


def test_drops_missing_returns_and_ignores_further_columns(street, street_result):
    rows = np.zeros((2 * len(street[0]), 5))
    rows[::2, :3] = street[0]
    rows[1:3000:2, 0], rows[3001:6000:2, 2], rows[:, 4] = np.nan, -np.inf, np.nan
    before = rows.copy()
    result = register(rows, street[1])
    assert result.counts["source_points"] == len(street[0])
    assert_found(result, street_result.transform, degrees=0.1, distance=0.02)
    assert np.array_equal(rows, before, equal_nan=True)


def test_shrugs_off_absurd_points(street):
    absurd = [[1e300, 0, 1], [-3e38, 3e38, 0], [1e25, 1e25, 1e25], [4e9, 0, 0]]
    assert_found(register(np.vstack([absurd, street[0]]), np.vstack([street[1], absurd])), street[2])


@pytest.mark.parametrize(
    "convert", [np.ndarray.tolist, np.asfortranarray, lambda a: a[::-1], lambda a: a.astype(">f4"), np.int32]
)
def test_converts_lists_views_and_other_types(street, convert):
    source, target, truth = street
    result = register(convert(source * 1000), convert(target * 1000))
    assert_found(result, make_pose(truth[:3, :3], truth[:3, 3] * 1000), distance=50)


def test_voxel_size_overrides_the_scale(street):
    result = register(*street[:2], voxel_size=0.4)
    assert_found(result, street[2])
    assert result.voxel_size == 0.4


@pytest.mark.parametrize(
    "cloud",
    [
        [],
        np.zeros((5000, 3)),
        np.full((5000, 3), np.nan),
        np.ones((5000, 3)),
        np.random.default_rng(0).random((25, 3)),
        np.tile(np.random.default_rng(0).random((9, 3)), (500, 1)),
    ],
)
def test_refuses_a_cloud_with_too_few_points(street, cloud):
    assert_refused(register(cloud, street[1]), "too_few_points")
    assert_refused(register(street[1], cloud), "too_few_points")


@pytest.mark.parametrize("voxel_size", [1e-300, 1e-9, 1e-4, 1e3, 1e300])
def test_refuses_at_an_absurd_voxel_size(street, voxel_size):
    result = register(street[0][::9], street[1][::9], voxel_size=voxel_size, attempts=1)
    assert_refused(result, "too_few_points", "too_few_matches", "low_overlap")


def test_a_cut_at_any_time_gives_a_result_that_says_so(street):
    results = [register(*street[:2], time_budget=budget) for budget in [0, *np.geomspace(1e-4, 0.05, 15)]]
    assert results[0].timed_out
    for result in results:
        if result.accepted:
            assert_found(result, street[2])
        else:
            assert_refused(result, "out_of_time")
            assert result.timed_out


def test_a_prepared_cloud_is_described_once(street, street_result, monkeypatch):
    source, target = (pmc.prepare(points, voxel_size=street_result.voxel_size) for points in street[:2])
    assert np.allclose(source.points, street[0], atol=1e-4)
    monkeypatch.delattr(_registration, "Surface")
    assert np.array_equal(register(source, target).transform, street_result.transform)


@pytest.mark.parametrize(
    ("keywords", "error", "cause"),
    [
        ({"source": np.ones((9, 1))}, ValueError, "source must have the shape"),
        ({"target": "scan.pcd"}, ValueError, "target must be"),
        ({"voxel_size": 0}, ValueError, "voxel_size must be above 0"),
        ({"voxelsize": 1}, TypeError, "did you mean 'voxel_size'"),
        ({"threads": 1.5}, TypeError, "threads"),
        ({"prior": 2 * np.eye(4)}, ValueError, "rigid motion"),
        ({"prior": np.eye(4), "prior_covariance": -np.eye(6)}, ValueError, "prior_covariance"),
        ({"prior_covariance": np.eye(6)}, ValueError, "needs a prior"),
        ({"gravity": [0, 0, 0]}, ValueError, "gravity"),
    ],
)
def test_names_a_wrong_argument(keywords, error, cause):
    with pytest.raises(error, match=cause):
        pmc.register(**{"source": np.ones((9, 3)), "target": np.ones((9, 3)), **keywords})
