"""Paths and drives for the tests of loop closure."""

import functools

import numpy as np

from pmc_registration.config.loop_closure import LoopSettings
from pmc_registration.geometry.covariance import diagonal_covariance
from pmc_registration.geometry.motions import Motion
from pmc_registration.geometry.poses import invert, make_pose, rotation_from_vector
from pmc_registration.graph.chain import Chain
from pmc_registration.loop_closure import Loop, LoopCloser
from pmc_registration.simulation import Scene, Street, box, rays_at, sensor_pose
from scenarios.drives import Drive, drift

# T_base_sensor of a LiDAR that faces backwards, on a mast behind the axle.
BACKWARDS = make_pose(rotation_from_vector([0, 0, np.pi]), [-0.6, 0.2, 1.5])
BACKWARDS_TEXT = f"-0.6 0.2 1.5 0 0 {np.pi}"
STEP_NOISE = diagonal_covariance(0.03, 0.004)
ELSEWHERE = make_pose(rotation_from_vector([0.1, -0.2, 2.0]), [700.0, -300.0, 20.0])


def pose(x=0.0, y=0.0, z=0.0, yaw=0.0):
    return make_pose(rotation_from_vector([0, 0, yaw]), [x, y, z])


def circle(count, a_lap, radius):
    angles = 2 * np.pi * np.arange(count) / a_lap
    return np.array([sensor_pose(radius * np.sin(a), radius * (1 - np.cos(a)), a) for a in angles])


def chain_of(odometry, matched=None, sessions=None):
    matched = odometry if matched is None else matched
    chain = Chain(LoopSettings())
    for k, given in enumerate(odometry):
        chain.append(
            0 if sessions is None else sessions[k],
            given,
            Motion(invert(matched[k - 1]) @ matched[k], STEP_NOISE),
            True,
        )
    return chain


def loop_of(truth, source, target, error=None, same_session=True):
    """The true loop; or with `error`, one that puts the source's whole neighbourhood that far off."""
    transform = invert(truth[target]) @ (np.eye(4) if error is None else error) @ truth[source]
    covariance = diagonal_covariance(0.1, 0.005)
    return Loop(
        source, target, float(source), float(target), transform, covariance, 0.9, 0.7, 0.05, same_session
    )


@functools.cache
def roundabout(seed=0):
    """A simulated lap of 100 m and a quarter of the next, with ten times the usual drift."""
    truth = circle(50, 40, 16.0)
    corners = circle(9, 8, 16.0)[:, :2, 3]
    street = Street(seed, corners)
    scans = [street.scan(one, beams=16, columns=300, seed=k) for k, one in enumerate(truth)]
    return Drive("roundabout", scans, 1.7e9 + np.arange(len(truth)) / 2, truth, drift(truth, 10))


def bare_tunnel(beams=16):
    """40 m into a tunnel with nothing in it, and back out in reverse."""
    rays = rays_at(np.radians(np.linspace(-15, 15, beams)), np.linspace(0, 2 * np.pi, 400)[:, None])
    truth = np.array(
        [sensor_pose(40 - abs(40 - 2 * k), np.sin(k) / 5, np.sin(k / 4) / 20) for k in range(41)]
    )
    scene, rng = Scene([box([-100, -5, 0], [300, 10, 6])]), np.random.default_rng(0)
    scans = [scene.returns(one, rays, 0.02, 60, rng) for one in truth]
    return Drive("tunnel", scans, np.arange(len(truth), dtype=float), truth, drift(truth, 1))


def drive_through(drive, closer=None, rows=None, **settings):
    """The closer, and every loop that it gave out."""
    closer, loops = closer or LoopCloser(time_budget=None, **settings), []
    for row in range(len(drive.scans)) if rows is None else rows:
        loops += closer.add(drive.scans[row], drive.odometry[row], drive.stamps[row])
    return closer, loops


@functools.cache
def closed_roundabout():
    """Shared between tests, which must not add to it."""
    return drive_through(roundabout())


def assert_right(drive, loops):
    assert loops
    for loop in loops:
        source, target = drive.rows([loop.source_stamp, loop.target_stamp])
        assert drive.is_right(source, target, loop.transform), drive.error(source, target, loop.transform)


def assert_finds_revisits(drive, loops):
    assert_right(drive, loops)
    assert drive.revisits_found(drive.rows(loop.source_stamp for loop in loops)) >= 0.9 * len(
        drive.revisits()
    )
