"""What must be refused."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import rooms
from support.poses import UNRELATED, assert_refused, register
from support.rooms import SHAPES, STANCES

from pmc_registration.registration.verdict.reasons import SENTENCES
from pmc_registration.simulation import Street, box, sensor_pose


@pytest.mark.parametrize(("beams", "noise"), [(16, 0.02), (64, 0.01)])
@pytest.mark.parametrize("shape", SHAPES)
def test_refuses_geometry_that_fits_in_more_than_one_way(shape, beams, noise):
    source, target, _ = rooms.two_scans(SHAPES[shape], *STANCES, beams=beams, noise=noise)
    assert_refused(register(source, target), "degenerate", "ambiguous")


@pytest.mark.parametrize(("beams", "noise"), [(8, 0.01), (16, 0), (16, 0.02), (64, 0)])
@pytest.mark.parametrize("prior", [None, np.eye(4)])
def test_refuses_a_corridor_whose_two_scans_are_the_same(beams, noise, prior):
    """A step along the corridor changes nothing in the scan, so standing still fits perfectly."""
    stances = rooms.stance(1.8, 0.2, 0), rooms.stance(0, 0.2, 0)
    result = register(
        *rooms.two_scans(SHAPES["corridor"], *stances, beams=beams, noise=noise)[:2], prior=prior
    )
    assert_refused(result, "degenerate")
    assert result.covariance[0, 0] > 10


def test_a_cupboard_in_a_corridor_is_not_outvoted_by_the_scan_lines():
    shape = [*SHAPES["corridor"], box([5, 0.7, 0], [1, 0.8, 2])]
    source, target, truth = rooms.two_scans(shape, rooms.stance(1.8, 0, 0), rooms.stance(0, 0, 0), beams=16)
    result = register(source, target)
    assert np.allclose(result.transform, truth, atol=0.02)


def test_covariance_is_wide_along_a_tunnel():
    source, target, truth = rooms.two_scans(SHAPES["tunnel"], *STANCES)
    result = register(source, target, prior=truth)
    assert_refused(result, "degenerate", "ambiguous")
    along, across = np.sqrt(np.diag(result.covariance)[[0, 4]])
    assert along > 10
    assert across < 0.1


def test_refuses_a_mirror_image(street):
    assert_refused(register(street[0] * [1, -1, 1], street[1]), "mirrored")
    assert_refused(register(street[1] * [1, 1, -1], street[1]), "mirrored")


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_refuses_another_street_even_with_a_prior(street, seed):
    other = Street(seed).scan(sensor_pose(0))
    assert_refused(register(other, street[1]), *UNRELATED)
    assert_refused(register(other, street[1], prior=np.eye(4)), *UNRELATED, "prior_mismatch")


def test_refuses_noise():
    assert_refused(register(*np.random.default_rng(0).random((2, 3000, 3))), *UNRELATED)


def test_min_confidence_moves_the_bar(street):
    other = Street(1).scan(sensor_pose(0))
    assert register(other, street[1], min_confidence=0).accepted
    assert not register(*street[:2], min_confidence=1).accepted


def test_the_manual_explains_every_reason():
    manual = (Path(__file__).parents[3] / "docs" / "refusals.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` \|", manual, re.MULTILINE)) == set(SENTENCES)


@pytest.mark.parametrize("shape", ["corridor", "tunnel"])
@pytest.mark.parametrize(("beams", "origin"), [(8, 0.0), (8, 500.0), (256, 0.0)])
def test_refuses_a_narrow_view_down_a_bare_passage_whether_drawn_in_lines_or_solid(shape, beams, origin):
    stances = rooms.stance(1.8, 0.2, 0), rooms.stance(0, 0.2, 0)
    scans = rooms.two_scans(SHAPES[shape], *stances, beams=beams, noise=0.02, max_range=8)[:2]
    source, target = (scan[np.abs(np.arctan2(scan[:, 1], scan[:, 0])) < 0.6] for scan in scans)
    assert not register(source + origin, target).accepted
