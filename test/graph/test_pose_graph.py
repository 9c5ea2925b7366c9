from itertools import accumulate

import numpy as np
import pytest
from scipy.optimize import least_squares
from support.loops import BACKWARDS, ELSEWHERE, chain_of, circle, loop_of, pose

from pmc_registration.geometry.poses import (
    invert,
    make_pose,
    quaternion_from_rotation,
    rotation_from_quaternion,
    rotation_from_vector,
)
from pmc_registration.graph.g2o import write_g2o
from pmc_registration.graph.pose_graph import optimise
from pmc_registration.graph.steps import Blend
from scenarios.drives import drift


def position_error(poses, truth):
    return np.sqrt(np.mean(np.sum((poses - truth)[:, :3, 3] ** 2, axis=1)))


def test_without_loops_poor_odometry_gives_way_to_the_scans():
    truth = circle(100, 400, 130)
    odometry = drift(truth, 15)
    assert (
        position_error(optimise(chain_of(odometry, truth), []).poses, truth)
        < position_error(odometry, truth) / 10
    )


def test_without_loops_good_odometry_is_not_spoilt_by_scans_that_stay_within_their_error():
    truth = circle(100, 400, 130)
    matched = drift(truth, 1)
    assert (
        position_error(optimise(chain_of(truth, matched), []).poses, truth)
        < position_error(matched, truth) / 20
    )


@pytest.mark.parametrize("origin", [np.eye(4), pose(5e5, 5e6, 100, 1.0)], ids=["near", "utm"])
@pytest.mark.parametrize("count", [100, 1200])
def test_a_loop_takes_out_most_of_the_drift_and_keeps_the_start(count, origin):
    truth = origin @ circle(count + 1, count, 80)
    odometry = drift(truth, 2)
    poses = optimise(chain_of(odometry), [loop_of(truth, count, 0), loop_of(truth, count - 1, 1)]).poses
    assert position_error(poses, truth) < position_error(odometry, truth) / 5
    assert poses[0] == pytest.approx(truth[0], abs=1e-6) and poses[-1] == pytest.approx(truth[-1], abs=0.2)


def test_a_session_moves_into_the_frame_of_the_one_it_meets_and_a_stranger_stays():
    truth = circle(60, 20, 10)
    odometry = np.concatenate([truth[:20], pose(50) @ truth[20:40], ELSEWHERE @ truth[40:]])
    chain = chain_of(odometry, sessions=np.arange(60) // 20)
    solution = optimise(chain, [loop_of(truth, 45, 5)])
    assert solution.roots == {0: 0, 1: 1, 2: 0}
    assert solution.poses == pytest.approx(
        np.concatenate([truth[:20], odometry[20:40], truth[40:]]), abs=1e-6
    )
    assert optimise(chain, [loop_of(truth, 45, 25), loop_of(truth, 46, 6)]).poses == pytest.approx(
        truth, abs=1e-6
    )


@pytest.mark.parametrize("better", ["odometry", "matched"])
def test_the_loops_tell_whether_the_odometry_or_the_scans_have_the_better_steps(better):
    truth = circle(101, 100, 40)
    chain = chain_of(**{"odometry": drift(truth, 4), "matched": drift(truth, 4), better: truth})
    poses = optimise(chain, [loop_of(truth, 100, 0), loop_of(truth, 99, 1)]).poses
    assert position_error(poses, truth) < 0.01


def test_each_axis_is_taken_from_whichever_has_it_right():
    truth = np.array([pose(2.0 * min(k, 100 - k), 0.001 * k) for k in range(101)])
    steps = invert(truth[:-1]) @ truth[1:]
    veering, climbing = (
        np.array(list(accumulate(steps @ error, np.matmul, initial=truth[0])))
        for error in (pose(y=0.05), pose(z=0.05))
    )
    chain = chain_of(veering, climbing)
    assert np.abs(Blend.of(chain, [loop_of(truth, 100, 0)], 0).steps(chain).pose[1:] - steps).max() < 0.01


def test_a_jump_of_sound_odometry_after_the_last_loop_is_mended():
    truth = circle(130, 100, 40)
    chain = chain_of(np.concatenate([truth[:115], pose(3) @ truth[115:]]), drift(truth, 1))
    assert optimise(chain, [loop_of(truth, 100, 0)]).poses == pytest.approx(truth, abs=0.1)


def read_g2o(path):
    vertices, edges = [], []
    for tag, *words in map(str.split, path.read_text().splitlines()):
        values = np.array(words, dtype=float)[1 if tag == "VERTEX_SE3:QUAT" else 2 :]
        matrix = make_pose(rotation_from_quaternion(values[3:7]), values[:3])
        if tag == "VERTEX_SE3:QUAT":
            vertices.append(matrix)
        else:
            upper = np.zeros((6, 6))
            upper[np.triu_indices(6)] = values[7:]
            edges.append((int(words[0]), int(words[1]), matrix, upper + np.triu(upper, 1).T))
    return np.array(vertices), edges


def test_the_g2o_file_of_the_base_has_its_optimum_at_the_corrected_poses(tmp_path):
    truth = circle(13, 12, 40)
    chain, loops = chain_of(drift(truth, 1)), [loop_of(truth, 12, 0), loop_of(truth, 11, 1)]
    solution = optimise(chain, loops)
    write_g2o(tmp_path / "graph.g2o", chain, solution, loops, BACKWARDS)
    vertices, edges = read_g2o(tmp_path / "graph.g2o")
    assert vertices == pytest.approx(solution.poses @ invert(BACKWARDS)) and len(edges) == 14

    def residuals(changes):
        """g2o's own: translation and the quaternion's vector part, in the measurement's frame."""
        moves = [make_pose(rotation_from_vector(row[3:]), row[:3]) for row in changes.reshape(-1, 6)]
        poses, rows = vertices @ np.array([np.eye(4), *moves]), []
        for parent, child, measured, information in edges:
            error = invert(measured) @ invert(poses[parent]) @ poses[child]
            rows += list(
                np.linalg.cholesky(information).T @ [*error[:3, 3], *quaternion_from_rotation(error)[:3]]
            )
        return rows

    assert position_error(chain["odometry"], solution.poses) > 1
    assert np.abs(least_squares(residuals, np.zeros(72), x_scale="jac").x).max() < 0.03
