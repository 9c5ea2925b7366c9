"""Odometry that lies in bursts, and scans that cannot see a lift."""

from dataclasses import replace

import numpy as np
import pytest
from support.loops import drive_through, pose
from support.yard import day, yard

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import invert
from scenarios.places import hall

ROWS = range(16)


def glitch(odometry):
    odometry[7] = pose(30, -500) @ odometry[7]


def restart(odometry):
    odometry[9:] = invert(odometry[9]) @ odometry[9:]


def stall(odometry):
    odometry[11:] = odometry[4] @ invert(odometry[10]) @ odometry[11:]
    odometry[4:11] = odometry[4]


@pytest.mark.parametrize("sensor", ["16 beams", "all round"])
@pytest.mark.parametrize(("fault", "count"), [(glitch, "jumps"), (restart, "jumps"), (stall, "stalls")])
def test_the_scans_bridge_a_fault_of_the_odometry_and_it_is_counted(fault, count, sensor):
    drive = replace(day(0, sensor), odometry=day(0, sensor).odometry.copy())
    fault(drive.odometry)
    closer = drive_through(drive, rows=ROWS)[0]
    assert drive.position_error(*closer.trajectory()) < 0.05 and closer.counts[f"odometry_{count}"] > 0
    assert np.diff(closer.trajectory()[0]).max() <= 2
    assert closer.correction() @ closer.trajectory(corrected=False)[1][-1] == pytest.approx(
        closer.trajectory()[1][-1]
    )


def test_with_no_loop_the_scans_take_the_drift_out():
    closer = drive_through(day(), rows=range(40), max_candidates=0)[0]
    before, after = (day().position_error(*closer.trajectory(corrected)) for corrected in (False, True))
    assert after < before / 5 and closer.counts["odometry_jumps"] == closer.counts["odometry_stalls"] == 0


@pytest.mark.parametrize("sensor", ["16 beams", "all round"])
def test_a_van_that_passes_a_standing_robot_does_not_move_it(sensor):
    closer, at, rng = LoopCloser(time_budget=None), yard().stance(12, 3.5, 0), np.random.default_rng(0)
    for k, x in enumerate(np.arange(2, 18, 0.8)):
        closer.add(replace(yard(), goods=[[((x, 0.9, 0), (5, 1.8, 2.4))]]).scan(at, sensor, rng), at, k)
    assert len(closer) == 1


@pytest.mark.parametrize("sensor", ["16 beams", "dome", "all round"])
def test_the_odometry_is_believed_in_a_lift(sensor):
    cabin = replace(yard(), structure=[*hall(2.2, 1.8, 2.4), ((0, 0, 0), (0.3, 0.4, 1.1))])
    closer, rng = drive_through(day(0, sensor), rows=range(6))[0], np.random.default_rng(0)
    for k in range(1, 31):
        closer.add(
            cabin.scan(cabin.stance(1, 0.8, 0), sensor, rng), pose(z=0.2 * k) @ day().odometry[5], 2e9 + k
        )
    given, corrected = (closer.trajectory(corrected)[1][-1, 2, 3] for corrected in (False, True))
    assert given > 6 and corrected == pytest.approx(given, abs=0.3)


def test_the_path_does_not_depend_on_when_it_is_asked_for():
    asked = LoopCloser(time_budget=None)
    for row in range(len(day().scans)):
        drive_through(day(), asked, [row])[0].trajectory()
    assert np.array_equal(asked.trajectory()[1], drive_through(day())[0].trajectory()[1])
