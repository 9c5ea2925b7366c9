"""The kernels that search for neighbours, against plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from pmc_registration import _registration
from pmc_registration.clock import Clock
from pmc_registration.registration.cloud.prepared import pyramids_of

VECTOR_PATHS = ["widest"]


@pytest.mark.parametrize("partners", [(1, 1), (3, 2), (0, 3), (2, 0)])
@pytest.mark.parametrize("gated", [False, True])
def test_both_clouds_get_their_nearest_descriptors_and_ties_go_to_the_first(vector_path, partners, gated):
    rng = np.random.default_rng(0)
    kinds = 2 * rng.integers(0, 12, (60, 128), np.uint8)  # so few that many tie
    descriptors = [kinds[rng.integers(60, size=count)] for count in (203, 77)]
    places = [rng.random((len(own), 3), np.float32) for own in descriptors]
    gates = [np.empty(len(own) * gated, _registration.GATE) for own in places]
    for own in gates:
        own["centre"], own["radius"] = rng.random((len(own), 3)), 0.2
    sides = list(zip(descriptors, partners, gates, places, strict=True))
    for side, found in enumerate(_registration.nearest_descriptors(sides, (3, np.inf))):
        costs = cdist(descriptors[side], descriptors[1 - side], "sqeuclidean") / 2
        if gated:
            costs[cdist(gates[side]["centre"], places[1 - side]) > 0.2] = np.inf
        rows = np.argsort(costs, axis=1, kind="stable")[:, : partners[side]]
        expected = np.where(np.take_along_axis(costs, rows, 1) < np.inf, rows, -1)
        assert np.array_equal(found["index"], expected.ravel())


@pytest.mark.parametrize("flatten", [1.0, 0.02])
def test_each_probe_moves_to_the_nearest_fine_point(vector_path, flatten):
    points = np.random.default_rng(0).normal(size=(20_000, 3)) * [4, 4, 4 * flatten]
    surface = pyramids_of(points, points, Clock())[0].surface(1.0, Clock())
    fine, coarse = (surface.level(voxel, Clock()).points() for voxel in (surface.fine_voxel, 1.0))
    probes = surface.model(Clock(), dense=True).probes()["point"]
    assert len(probes) == len(coarse)
    assert cKDTree(probes).query(coarse)[0] == pytest.approx(cKDTree(fine).query(coarse)[0], abs=1e-3)
