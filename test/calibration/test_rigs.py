"""Sensors that share no view, run freely, or are more than two, and what the scans cannot measure."""

from dataclasses import replace

import numpy as np
import pytest
from support import needs
from support.loops import pose
from support.poses import assert_within_covariance
from support.rigs import ahead, back_to_back, place

import pmc_registration as pmc
from pmc_registration.calibration.cycles import placed
from pmc_registration.geometry.covariance import diagonal_covariance
from pmc_registration.geometry.poses import invert, pose_error, transform_points
from scenarios.places import PLACES, Place
from scenarios.two_lidars import FRONT, REAR, TRUTH, scan_pair

FLIP = np.diag([1.0, -1, -1, 1])


def driven(turn=None, has_odometry=True, **keywords):
    (drive, sources, _), calibrator = back_to_back(), pmc.Calibrator(time_budget=None, attempts=1, **keywords)
    return [
        calibrator.add(
            source if turn is None else transform_points(turn, source),
            target,
            own if has_odometry else None,
            stamp,
        )
        for source, target, own, stamp in zip(sources, drive.scans, drive.odometry, drive.stamps, strict=True)
    ]


def test_with_the_odometry_sensors_need_share_no_view():
    without, last = driven(has_odometry=False), driven()[-1]
    assert not any(one.accepted for one in without) and "odometry" in without[-1].reason
    assert last.accepted and last.transform[:2] == pytest.approx(back_to_back()[2][:2], abs=0.05)
    assert last.transform[2, 3] == 0 and "height" in last.warnings[0]
    assert_within_covariance(last, back_to_back()[2], metres=0.4, radians=0.06)


def test_the_prior_gives_2d_lasers_their_height_and_which_way_up_they_are():
    truth = back_to_back()[2] @ FLIP
    last = driven(FLIP, prior=pose(0.08, -0.06, 0, 0.04) @ truth)[-1]
    assert last.accepted and np.less(pose_error(last.transform, truth), (0.5, 0.05)).all()


@pytest.mark.parametrize("prior", [np.eye(4), pose(-1.9, 0.7, 0.15, 2.6)])
def test_the_scans_overrule_a_wrong_prior(prior):
    accepted = [one for one in driven(prior=prior) if one.accepted]
    assert accepted and "far from the prior" in accepted[-1].warnings[0]
    assert all(np.allclose(one.transform[:2], back_to_back()[2][:2], atol=0.1) for one in accepted)


def test_along_a_bare_tunnel_the_prior_is_kept_and_the_user_is_told():
    needs.module("open3d")
    site, rng = Place([((-100, -3, 0), (300, 6, 4))], [], 1.0), np.random.default_rng(0)
    truth, path = pose(-0.8, 0.3, 0.1, 0.4), [pose(k, 1.5 * np.sin(k), 1.0, 0.0) for k in range(9)]
    pairs = [[site.scan(at @ T, "16 beams", rng) for T in (truth, np.eye(4))] for at in path]
    prior = pose(0.07, 0.05, -0.04, 0.02) @ truth

    def last(**hint):
        calibrator = pmc.Calibrator(time_budget=None, attempts=1, **hint)
        return [calibrator.add(*pair) for pair in pairs][-1]

    assert not last().accepted
    result = last(prior=prior)
    assert result.accepted and "position along x" in result.warnings[0] and "corner" in result.warnings[0]
    assert result.transform[:3, 3] == pytest.approx([prior[0, 3], *truth[1:3, 3]], abs=0.02)
    assert_within_covariance(result, truth, metres=0.11, radians=0.01)


@pytest.mark.parametrize("seconds", [0.1, 10.0])
def test_a_lag_is_corrected_where_the_motion_is_known_and_else_widens_sigma(seconds):
    site, rng, calibrator = place("car_park"), np.random.default_rng(0), pmc.Calibrator(time_budget=None)
    for k, at in enumerate(site.drive()[:24:3]):
        source = ahead(site.scan(at @ pose(0.12) @ REAR, "16 beams", rng), 270)
        stamps = k * 10 * seconds + 0.04, k * 10 * seconds
        result = calibrator.add(source, ahead(site.scan(at @ FRONT, "16 beams", rng), 270), stamp=stamps)
    assert result.accepted and any("40 ms" in one for one in result.warnings) == (seconds > 1)
    assert_within_covariance(result, TRUTH, metres=0.1 if seconds > 1 else 0.01, radians=0.02)


def test_views_that_no_longer_meet_are_no_change_of_the_extrinsics():
    site, rng, calibrator = place("car_park"), np.random.default_rng(0), pmc.Calibrator(time_budget=None)
    for at in site.drive()[:42:7]:
        calibrator.add(*scan_pair(site, at, rng))
    results = [
        calibrator.add(*(ahead(one, 120) for one in scan_pair(site, at, rng))) for at in site.drive()[45:95:7]
    ]
    assert all(one.accepted and one.counts["restarts"] == 0 for one in results)


def test_an_aisle_is_not_laid_on_the_next():
    needs.module("open3d")
    rng = np.random.default_rng(2)
    site, calibrator = PLACES["warehouse"](rng), pmc.Calibrator(time_budget=None)
    results = [
        calibrator.add(*scan_pair(site, at, rng)) for at in site.drive()[:: len(site.drive()) // 30][:8]
    ]
    assert (
        all(pose_error(one.transform, TRUTH)[1] < 0.05 for one in results if one.accepted)
        and results[-1].accepted
    )


def test_gravity_rules_out_a_pose():
    pair = scan_pair(place("car_park"), place("car_park").drive()[7], np.random.default_rng(0))
    for sign in (1, -1):
        gravity = [-sign * REAR[2, :3], -FRONT[2, :3]]
        result = pmc.Calibrator(time_budget=None).add(*pair, gravity=gravity)
        assert (pose_error(result.transform, TRUTH)[0] < 1) == (sign == 1)


@pytest.mark.parametrize("error", [0.004, 0.3])
def test_a_cycle_of_sensors_shares_out_a_small_error_and_refuses_a_large_one(error):
    poses, blank = [np.eye(4), pose(1, 0, 0, 1), pose(0, 1, 0, 2)], pmc.Calibrator().add([], [])
    sound = replace(blank, accepted=True, covariance=diagonal_covariance(0.005, 1e-4))
    edges = {(a, b): replace(sound, transform=invert(poses[a]) @ poses[b]) for a, b in [(0, 1), (1, 2)]}
    results = placed(edges | {(0, 2): replace(sound, transform=pose(z=error) @ poses[2])})
    assert [one.accepted for one in results.values()] == [error < 0.1] * 2
    assert [one.transform[2, 3] for one in results.values()] == pytest.approx(
        [error / 3, 2 * error / 3], rel=0.02
    )


@pytest.mark.parametrize(
    "keywords, cause",
    [({"pose": np.ones(3)}, "pose"), ({"stamp": (1, 2, 3)}, "stamp"), ({"stamp": (np.nan, 1)}, "stamp")],
)
def test_a_wrong_argument_is_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        pmc.Calibrator().add([], [], **keywords)
