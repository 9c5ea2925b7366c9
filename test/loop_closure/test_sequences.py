"""The targets on real scans.

nclt_loop goes through the real node in test/ros; benchmarks.loop_closure.drives runs them all.
"""

from dataclasses import replace

import numpy as np
from support.loops import assert_finds_revisits, drive_through

from pmc_registration.config.loop_closure import LoopSettings
from pmc_registration.geometry.points import voxel_numbers
from pmc_registration.geometry.poses import transform_points
from pmc_registration.mapping.keyframes import Keyframes
from pmc_registration.odometry.scan import Scan
from scenarios.drives import Drive
from scenarios.laser_suites import read_log


def test_a_sparse_sensor_finds_a_road_from_the_other_direction_under_heavy_drift(data):
    whole, rows = Drive.read(data / "sequences/nclt_20130110"), slice(115, 185)
    drive = replace(
        whole, scans=whole.scans[rows], stamps=whole.stamps[rows], truth=whole.truth[rows]
    ).drifting(15)
    assert_finds_revisits(drive, drive_through(drive)[1])


def test_a_first_step_that_is_pulled_along_by_the_rings_of_a_sparse_scan_keeps_its_heading(data):
    drive, keyframes = Drive.read(data / "sequences/nclt_20130110"), Keyframes(LoopSettings())
    for row in (0, 1):
        assert keyframes.add(Scan(drive.scans[row], drive.odometry[row], row), None)
    degrees, metres = drive.error(1, 0, keyframes.chain["step"][1])
    assert degrees < 0.8 and metres < 0.1


def test_a_hall_driven_backwards_is_closed(data):
    drive = Drive.read(data / "sequences/balm_hall").backwards()
    assert_finds_revisits(drive, drive_through(drive)[1])


def test_a_drive_with_no_revisit_is_no_worse_than_its_odometry(data):
    drive = Drive.read(data / "sequences/kittiraw_b")
    closer, loops = drive_through(drive)
    stamps, poses = closer.trajectory()
    assert loops == [] and len(stamps) > 10
    assert drive.fitted_error(stamps, poses) < 0.9 * drive.fitted_error(*closer.trajectory(corrected=False))


def test_where_loops_disagree_with_freiburgs_reference_our_map_is_the_sharper(data):
    """Those loops join scan 470 to scans 1375 to 1394."""
    drive = read_log(data, "fr079")
    stamps, poses = drive_through(drive, rows=range(1450))[0].trajectory()
    scans = drive.rows(stamps)
    near = (np.abs(scans - 470) < 40) | (np.abs(scans - 1385) < 40)

    def cells(poses):
        points = np.vstack(list(map(transform_points, poses, (drive.scans[k] for k in scans[near]))))
        return voxel_numbers(points[:, :2], 0.05).max() + 1

    assert cells(poses[near]) < 0.9 * cells(drive.truth[scans[near]])
