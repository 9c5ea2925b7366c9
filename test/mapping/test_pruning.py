"""A route that is driven again and again."""

import numpy as np
from support.loops import assert_right, drive_through
from support.yard import yard

from pmc_registration import LoopCloser
from scenarios.drives import AISLES, Drive, wheels
from scenarios.mapping import share_in


def laps(count):
    there, rng = yard().drive()[:16], np.random.default_rng(0)
    truth = np.vstack([there, there[::-1]] * count)
    scans = [yard().scan(one, "16 beams", rng)[::3] for one in truth]
    return Drive("laps", scans, np.arange(len(truth), dtype=float), truth, wheels(truth, 1), AISLES)


def test_the_file_stops_growing_while_poses_and_the_map_stay_whole(tmp_path):
    drive, path = laps(8), tmp_path / "keyframes.npz"
    closer = drive_through(drive, rows=range(128))[0]
    closer.save(path)
    size, cloud = path.stat().st_size, closer.merged_map()
    assert_right(drive, drive_through(drive, closer, range(128, 256))[1])
    closer.save(path)
    assert path.stat().st_size < 1.3 * size and share_in(closer.merged_map(), cloud) > 0.99
    assert len(closer.trajectory()[0]) == len(closer) and drive.position_error(*closer.trajectory()) < 0.05

    loaded = LoopCloser.load(path, time_budget=None)
    assert loaded.counts["pruned"] == closer.counts["pruned"] > len(closer) / 2
    assert np.allclose(loaded.trajectory()[1], closer.trajectory()[1], atol=1e-6)
    assert drive_through(drive, loaded, range(16))[1] and loaded.in_map().all()


def test_one_setting_keeps_every_keyframe():
    assert drive_through(laps(4), keep_everything=True)[0].counts["pruned"] == 0
