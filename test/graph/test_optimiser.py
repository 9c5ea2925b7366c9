import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import needs
from support.loops import closed_roundabout

from pmc_registration.geometry.motions import Motion, pose_from_twist, twist
from pmc_registration.geometry.poses import invert
from pmc_registration.graph.optimiser import solve
from scenarios.pose_graphs import farthest, town, with_gtsam


@pytest.mark.parametrize(("drift", "false"), [(0.1, 0), (1.0, 0), (0.1, 4)])
def test_finds_the_optimum_of_gtsam(drift, false):
    needs.module("gtsam")
    edges = town(500, 3, drift, false)[0]
    assert farthest(solve(edges), with_gtsam(edges)()) < 0.01


def test_survives_a_heading_that_has_drifted_by_several_turns():
    edges, truth = town(1500, 2, heading_drift=3.0)
    assert 1500 * 3.0 / 5 > 2 * 360
    assert farthest(solve(edges), truth) < 3


@pytest.mark.parametrize("drift", [2.0, 4.0])
def test_a_heading_bias_of_over_180_degrees_between_a_loops_ends_is_wound_back(drift):
    edges = town(1200, 5, drift)[0]
    spans = (edges.children - edges.parents)[edges.doubtful]
    assert spans.max() * drift / 5 > 180
    poses = solve(edges)
    yaws = twist(invert(edges.measured.pose) @ invert(poses[edges.parents]) @ poses[edges.children])[:, 5]
    assert np.degrees(yaws[~edges.doubtful].mean()) == pytest.approx(-drift / 5, rel=0.3)


def test_a_few_false_loops_do_not_bend_the_path():
    clean, spoilt = (town(500, 2, 0.1, false)[0] for false in (0, 4))
    assert farthest(solve(spoilt), solve(clean)) < 0.2
    assert farthest(solve(replace(spoilt, doubtful=np.zeros_like(spoilt.doubtful))), solve(clean)) > 1


def test_exact_measurements_give_the_truth_whichever_way_an_edge_points():
    edges, truth = town(200, 2, 0.1)
    flipped = np.arange(len(edges.parents)) % 3 == 0
    parents, children = np.where(flipped, [edges.children, edges.parents], [edges.parents, edges.children])
    exact = Motion(invert(truth[parents]) @ truth[children], edges.measured.covariance)
    assert solve(replace(edges, parents=parents, children=children, measured=exact)) == pytest.approx(
        truth, abs=1e-6
    )


def test_the_exponential_undoes_the_logarithm():
    twists = np.random.default_rng(0).uniform(-1.7, 1.7, (200, 6)) * np.logspace(-9, 0, 200)[:, None]
    assert twist(pose_from_twist(twists)) == pytest.approx(twists, abs=1e-9)


def test_the_correction_needs_no_open3d(tmp_path):
    closed_roundabout()[0].save(tmp_path / "keyframes.npz")
    script = (
        "import sys; sys.modules['open3d'] = None; from pmc_registration import LoopCloser\n"
        "closer = LoopCloser.load(sys.argv[1])\n"
        "print(abs(closer.trajectory()[1] - closer.trajectory(corrected=False)[1]).max())"
    )
    assert (
        float(
            subprocess.check_output([sys.executable, "-c", script, tmp_path / "keyframes.npz"], timeout=120)
        )
        > 1
    )
