"""Seeded odd clouds through every kernel. `make sanitize` runs these too, so they need no Open3D."""

import numpy as np
import pytest
from support.poses import assert_found, assert_refused

import pmc_registration as pmc
from pmc_registration.geometry.poses import invert, planar_pose, transform_points
from pmc_registration.registration import voxel_downsample
from pmc_registration.registration.verdict.reasons import SENTENCES


def odd_cloud(rng):
    size = int(rng.choice([0, 1, 49, 50, 65, 300, 1500]))
    points = rng.normal(size=(size, 3)) * rng.choice([0, 1e-6, 1, 1, 1], 3)
    if rng.random() < 0.3:
        points = np.round(points * 4)
    if rng.random() < 0.3:
        points[::2] += 10.0 ** rng.integers(1, 9)
    if rng.random() < 0.3:
        points[rng.random(points.shape) < 0.05] = rng.choice([np.nan, np.inf, 1e29, -1e250])
    return points * 10.0 ** rng.choice([-40, -25, -3, 0, 0, 0, 6, 25])


@pytest.mark.filterwarnings("error")
def test_odd_clouds_are_refused_and_break_nothing(vector_path):
    rng = np.random.default_rng(0)
    for trial in range(60):
        hints = [{}, {"prior": np.eye(4)}, {"gravity": [0, 0, 1]}][trial % 3]
        result = pmc.register(odd_cloud(rng), odd_cloud(rng), threads=1 + trial % 4, step_budget=20, **hints)
        assert_refused(result, *SENTENCES)


def test_four_threads_register_a_pile_of_boxes(vector_path):
    rng, truth = np.random.default_rng(0), planar_pose(2, 1, 1)
    corners, sizes = rng.uniform([[[-6, -4, 0]], [[0.5, 0.5, 0.5]]], [[[6, 4, 1]], [[2, 2, 2]]], (2, 25, 3))
    on_faces = np.where(np.eye(3)[rng.integers(3, size=(3000, 25))], 1, rng.random((3000, 25, 3)))
    one, target = np.split((corners + sizes * on_faces).reshape(-1, 3), 2)
    source = transform_points(invert(truth), one)
    assert_found(pmc.register(source, target, threads=4, time_budget=None), truth, distance=0.02)


def test_downsampling_gives_one_centroid_a_voxel():
    rng = np.random.default_rng(1)
    cells = np.unique(rng.integers(-40, 40, (3000, 3)), axis=0) * 3.0
    points = (cells[:, None] + rng.uniform(-1e-3, 1e-3, (len(cells), 4, 3))).reshape(-1, 3) + 5e6
    thinned = voxel_downsample(points, 0.71) - 5e6
    assert np.array_equal(np.unique(np.round(thinned), axis=0), cells)
    assert len(thinned) < 1.1 * len(cells)
