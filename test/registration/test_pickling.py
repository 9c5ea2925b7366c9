"""Results and prepared clouds cross to other processes."""

import pickle

import numpy as np
import pytest
from support import floor, rooms
from support.poses import register

import pmc_registration as pmc
from pmc_registration.geometry.cloud import Cloud


@pytest.mark.parametrize("is_planar", [False, True])
def test_copies_give_the_same_result_which_pickles_too(is_planar):
    if is_planar:
        pair = floor.scan(floor.drive()[0][3]), Cloud.of_grid(floor.grid())
    else:
        pair = rooms.two_scans(rooms.furnished(0), *rooms.STANCES, beams=16)[:2]
    clouds = [pmc.prepare(points) for points in pair]
    first = register(*clouds, attempts=1)
    again = pickle.loads(pickle.dumps(register(*pickle.loads(pickle.dumps(clouds)), attempts=1)))
    assert np.array_equal(again.transform, first.transform) and again.confidence == first.confidence > 0.01
    assert again.reason.code == first.reason.code
    assert np.array_equal(again.clique.vertices, first.clique.vertices)
