"""The likelihood field's kernels."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import floor

from pmc_registration.clock import Clock
from pmc_registration.geometry.covariance import diagonal_covariance
from pmc_registration.geometry.motions import Motion
from pmc_registration.geometry.poses import planar_pose
from pmc_registration.mapping.field import Field

SIZES = st.sampled_from([0, 1e-9, 0.3, 8, 60, 1e5, 1e11])


def test_the_search_finds_a_pose_at_any_heading_and_icp_makes_it_exact():
    field = Field(floor.grid().walls(), floor.grid())
    for heading in np.linspace(-np.pi, np.pi, 9):
        beams = field.beams(floor.scan(pose := planar_pose(15.6, 2.3, heading)))
        (best,) = field.fits(beams, field.search(beams, 0.3, 0.25, 1, Clock()))
        assert floor.is_near(field.outer(best["pose"]), pose) and best["near"] > 0.95 * len(beams)


def test_a_wall_that_has_gone_counts_by_its_length_however_many_beams_pass_it():
    pose, screen = planar_pose(3, 3, 0), [(3.4, 2.7), (3.4, 3.3)]
    walls = np.vstack([floor.room_grid().walls(), np.linspace(*np.pad(screen, ((0, 0), (0, 1))), 13)])
    field = Field(walls)
    (fit,) = field.fits(field.beams(floor.scan(pose, floor.room())), np.array([field.inner(pose)]))
    assert 3 < fit["crossed"] < 6


def test_a_search_without_time_is_cut():
    field = Field(floor.grid().walls(), floor.grid())
    with pytest.raises(TimeoutError):
        field.search(field.beams(floor.scan(planar_pose(2, 2, 0))), 0.3, 0.25, 1, Clock.starting_now(1e-4))


def test_a_map_in_millimetres_is_refused():
    with pytest.raises(ValueError, match="in metres"):
        Field(1000 * floor.grid().walls())


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.integers(0, 400), st.integers(0, 400), SIZES, SIZES, SIZES)
def test_any_walls_beams_and_prior_give_finite_fits(walls, ends, scan_size, away, sigma):
    rng = np.random.default_rng(walls + ends)
    field = Field(rng.uniform(0, 6, (walls, 3)))
    beams = field.beams(rng.normal(0, scan_size, (ends, 3)))
    prior = Motion(planar_pose(min(away, 1e5), 0, 1), diagonal_covariance(min(sigma, 1e3) + 0.01, 0.1))
    far = np.array([field.inner(planar_pose(away, -away, 0))])
    everywhere = field.fits(beams, np.vstack([far, field.search(beams, 0.1, 0.5, 4, Clock())]))
    for fits in everywhere, field.fits_near(beams, prior, (0.1, 4), 3, Clock()):
        assert np.isfinite(fits["pose"]).all() and (fits["hit"] <= fits["near"] + 1e-3).all()
        assert (fits["near"] + fits["unknown"] <= len(beams) + 1e-2).all()
