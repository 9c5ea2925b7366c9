"""A scan of a housing against its CAD model."""

import numpy as np
import pytest
import trimesh

import pmc_registration as pmc
from pmc_registration.geometry.poses import (
    invert,
    make_pose,
    pose_error,
    rotation_from_vector,
    transform_points,
)
from scenarios.housings import housing


@pytest.mark.parametrize(("seed", "is_swapped"), [(0, False), (3, True), (7, False)])
def test_bosses_and_holes_tell_which_way_it_lies_also_with_thin_walls(seed, is_swapped):
    scan, model, truth = housing(seed)
    result = pmc.register(*(scan, model)[:: -1 if is_swapped else 1], time_budget=None)
    found = invert(result.transform) if is_swapped else result.transform
    assert result.accepted and max(pose_error(found, truth, scan.mean(axis=0))) < 0.2


@pytest.mark.parametrize(
    ("seed", "options"),
    [(15, {"is_symmetric": True}), (15, {"count": 0}), (21, {"count": 0}), (3, {"is_mirrored": True})],
    ids=str,
)
def test_where_they_cannot_tell_it_is_refused(seed, options):
    assert not pmc.register(*housing(seed, **options)[:2], time_budget=None).accepted


def test_an_export_of_solids_that_overlap_serves_as_the_model(tmp_path):
    places = [(60, 30, 33), (-20, 45, 33), (-70, -10, 33)]
    bosses = [trimesh.creation.cylinder(7, 10).apply_translation(place) for place in places]
    (mesh := trimesh.util.concatenate([trimesh.creation.box((200, 140, 60)), *bosses])).export(
        tmp_path / "a.stl"
    )
    points, faces = trimesh.sample.sample_surface(mesh, 80_000, seed=1)
    seen = points[mesh.face_normals[faces] @ [1, 1, 1] > 0]
    truth = make_pose(rotation_from_vector([1, -2, 0.5]), [300, 300, 300])
    scan = transform_points(invert(truth), seen + np.random.default_rng(0).normal(0, 0.2, seen.shape))
    result = pmc.register(scan, pmc.read_cloud(tmp_path / "a.stl"), time_budget=None)
    assert result.accepted and max(pose_error(result.transform, truth, scan.mean(axis=0))) < 0.2
