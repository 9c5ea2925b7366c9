"""`LoopCloser` from outside, on simulated drives."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from support.loops import (
    BACKWARDS,
    ELSEWHERE,
    assert_finds_revisits,
    assert_right,
    bare_tunnel,
    closed_roundabout,
    drive_through,
    pose,
    roundabout,
)
from support.poses import assert_within_covariance

import pmc_registration as pmc
from pmc_registration.geometry.poses import (
    invert,
    make_pose,
    pose_error,
    rotation_from_vector,
    transform_points,
)
from pmc_registration.mapping import keyframes
from pmc_registration.mapping.descriptor import describe
from pmc_registration.odometry.sensors import Lidar
from pmc_registration.registration import voxel_downsample
from pmc_registration.simulation import Street, sensor_pose
from scenarios.drives import Drive

TILT = make_pose(rotation_from_vector([1.9, -0.8, 1.1]), 0)


def test_loops_are_right_within_their_covariance_and_carry_the_stamps_given():
    drive, (closer, loops) = roundabout(), closed_roundabout()
    assert_finds_revisits(drive, loops)
    assert loops == closer.loops and isinstance(loops[0], pmc.Loop)
    stamps = closer.trajectory()[0]
    for loop in loops:
        assert (loop.source_stamp, loop.target_stamp) == (stamps[loop.source_id], stamps[loop.target_id])
        source, target = drive.rows([loop.source_stamp, loop.target_stamp])
        assert drive.stamps[source] == loop.source_stamp and source > target
        truth = invert(drive.truth[target]) @ drive.truth[source]
        assert_within_covariance(
            loop, truth, metres=0.35, radians=0.02
        )  # wide, as it holds the submaps' drift
        assert np.less(pose_error(loop.transform, truth), (0.3, 0.08)).all()


def test_the_path_and_the_map_are_corrected():
    drive, (closer, _) = roundabout(), closed_roundabout()
    before, after = closer.trajectory(corrected=False), closer.trajectory()
    assert drive.position_error(*after) < drive.position_error(*before) / 4
    assert closer.correction() @ before[1][-1] == pytest.approx(after[1][-1])
    assert len(closer.merged_map(0.5)) < 0.8 * len(closer.merged_map(0.5, corrected=False))


def test_a_loop_for_the_base_is_the_motion_between_the_bases():
    drive, loop = roundabout(), closed_roundabout()[1][0]
    bases = replace(drive, truth=drive.truth @ invert(BACKWARDS))
    assert_right(bases, [loop.for_base(BACKWARDS)])


def test_an_odometry_jump_a_tilted_sensor_and_a_far_origin_lose_no_loop():
    drive = roundabout().remounted(TILT)
    odometry = np.concatenate([pose(5e5, 5e6) @ drive.odometry[:20], ELSEWHERE @ drive.odometry[20:]])
    closer, loops = drive_through(replace(drive, odometry=odometry))
    assert_finds_revisits(drive, loops)
    assert drive.position_error(*closer.trajectory()) < 1


def test_a_scene_of_a_tenth_the_size_needs_no_setting():
    drive = roundabout()
    shrink = np.ones((4, 4))
    shrink[:3, 3] = 0.1
    small = replace(drive, scans=[scan / 10 for scan in drive.scans], odometry=drive.odometry * shrink)
    loops = drive_through(small)[1]
    assert_finds_revisits(drive, [replace(loop, transform=loop.transform / shrink) for loop in loops])


def test_an_alias_of_a_street_further_along_is_no_loop():
    street, truth = Street(3, ((-60, 0), (160, 0))), np.array([sensor_pose(2.5 * k) for k in range(24)])
    scans = [street.scan(one, beams=16, columns=300) for one in truth]
    odometry = np.concatenate([truth, pose(300) @ truth[:12]])
    drive = Drive("alias", scans + scans[:12], np.arange(36.0), odometry, odometry)
    closer, loops = drive_through(drive)
    assert loops == [] and drive.position_error(*closer.trajectory()) < 0.5
    assert closer.counts["odometry_jumps"] == 1


def test_a_bare_tunnel_gives_no_loop_and_does_not_spoil_good_odometry():
    drive = bare_tunnel()
    closer, loops = drive_through(drive)
    assert loops == [] and closer.counts["refused_degenerate"] > 0
    assert drive.position_error(*closer.trajectory()) < 0.5


def test_each_submap_is_prepared_once_and_each_search_keeps_its_count(monkeypatch):
    prepared, prepare = Counter(), keyframes.prepare

    def counting(points, **options):
        prepared[points.tobytes()] += 1
        return prepare(points, **options)

    monkeypatch.setattr(keyframes, "prepare", counting)
    closer, drive = pmc.LoopCloser(time_budget=None, max_candidates=1), roundabout()
    for row in range(len(drive.scans)):
        before = closer.counts["registrations"]
        drive_through(drive, closer, [row])
        assert closer.counts["registrations"] <= before + 1
    assert closer.loops and set(prepared.values()) == {1}


def test_with_no_time_nothing_is_registered_and_keyframes_are_kept():
    closer, _ = drive_through(roundabout(), pmc.LoopCloser(time_budget=0), range(3))
    closer.start_session()
    drive_through(roundabout(), closer, range(3))
    assert closer.counts["registrations"] == 0 and len(closer) == 6


def test_keyframes_come_by_motion_and_scans_in_between_fill_them_in():
    scan, closer = roundabout().scans[0], pmc.LoopCloser(keyframe_distance=1.0)
    halves = scan[scan[:, 1] > 0], scan[scan[:, 1] <= 0]
    steps = [(pose(), 0, 1), (pose(), 0, 1), (pose(0.6), 1, 1), (pose(1.1), 0, 2), (pose(1.1, yaw=0.6), 0, 3)]
    for at, half, count in steps:
        closer.add(transform_points(invert(at), halves[half]), at, 0.0)
        assert len(closer) == count
    assert (closer.merged_map()[:, 1] < -1).mean() > 0.2


def test_the_descriptor_knows_a_place_from_any_heading_and_extrinsics():
    places = [voxel_downsample(scan, 0.4) for scan in roundabout().scans[:40:5]]
    known = np.array([describe(place, 0.4, Lidar()) for place in places])
    for k, place in enumerate(places):
        turned = describe(voxel_downsample(transform_points(TILT, place), 0.4), 0.4, Lidar())
        assert np.linalg.norm(known - turned, axis=1).argmin() == k


def test_useless_scans_are_passed_over_and_wide_or_dirty_ones_are_read():
    closer, scan = pmc.LoopCloser(), roundabout().scans[0]
    for useless in (
        [],
        np.zeros((500, 3)),
        np.full((500, 3), np.nan),
        np.ones((500, 3)),
        scan[:10],
        scan * 1e300,
    ):
        assert closer.add(useless, np.eye(4), 0) == []
    assert [part.shape for part in closer.trajectory()] == [(0,), (0, 4, 4)]
    assert closer.correction() is None and closer.merged_map().shape == (0, 3)
    dirty = np.vstack([scan, [[np.inf, 0, 0], [1e30, 0, 0], [1e6, 0, 0]]])
    closer.add(np.column_stack([dirty, np.ones(len(dirty))]).astype(np.float32), np.eye(4).tolist(), 1)
    assert len(closer) == 1 and np.abs(closer.merged_map()).max() < 100


@pytest.mark.parametrize(
    ("change", "error", "cause"),
    [
        ({"points": np.ones((100, 1))}, ValueError, "points"),
        ({"points": "scan.pcd"}, TypeError, "points"),
        ({"pose": np.eye(3)}, ValueError, "pose"),
        ({"pose": 2 * np.eye(4)}, ValueError, "pose"),
        ({"pose": pose(np.nan)}, ValueError, "pose"),
        ({"pose": pose(1e200)}, ValueError, "pose"),
        ({"covariance": np.eye(3)}, ValueError, "covariance"),
        ({"covariance": np.full((6, 6), np.nan)}, ValueError, "covariance"),
        ({"stamp": np.nan}, ValueError, "stamp"),
        ({"stamp": None}, TypeError, "stamp"),
    ],
)
def test_a_wrong_argument_is_named_and_changes_nothing(change, error, cause):
    closer = pmc.LoopCloser()
    with pytest.raises(error, match=cause):
        closer.add(**{"points": roundabout().scans[0], "pose": np.eye(4), "stamp": 0.0, **change})
    assert closer.counts["scans"] == 0


def test_a_misspelt_setting_gets_a_hint():
    with pytest.raises(TypeError, match="did you mean 'submap_length'"):
        pmc.LoopCloser(submap_lenght=5)
