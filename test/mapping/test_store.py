import io
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support.loops import ELSEWHERE, assert_right, closed_roundabout, drive_through, roundabout

from pmc_registration import LoopCloser
from pmc_registration.geometry.poses import pose_error


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "keyframes"
    closed_roundabout()[0].save(path)
    return path


def test_what_is_loaded_is_what_was_saved(saved):
    closer, loaded = closed_roundabout()[0], LoopCloser.load(saved)
    for ours, theirs in zip(closer.trajectory(), loaded.trajectory(), strict=True):
        assert theirs == pytest.approx(ours, abs=1e-4, rel=0)
    assert [loop.source_stamp for loop in loaded.loops] == [loop.source_stamp for loop in closer.loops]
    assert loaded.merged_map(corrected=False) == pytest.approx(closer.merged_map(corrected=False))


def test_an_empty_closer_can_be_saved(tmp_path):
    LoopCloser().save(tmp_path / "none.npz")
    assert len(LoopCloser.load(tmp_path / "none.npz")) == 0


def test_a_later_run_from_another_origin_and_the_other_way_joins_the_map(saved, tmp_path):
    first, closer = roundabout(), LoopCloser.load(saved, time_budget=None)
    later, rows = replace(first, odometry=ELSEWHERE @ first.drifting(-3).odometry), range(30, 18, -1)
    drive_through(later, closer, rows[:1])
    assert closer.correction() is None and not closer.in_map()[-1]
    loops = drive_through(later, closer, rows[1:])[1]
    assert_right(first, loops)
    assert not any(loop.same_session for loop in loops) and closer.in_map().all()
    angle, distance = pose_error(closer.correction() @ later.odometry[19], closer.trajectory()[1][19])
    assert angle < 2 and distance < 0.5
    closer.save(tmp_path / "both.npz")
    assert LoopCloser.load(tmp_path / "both.npz").in_map().all()


def test_a_run_somewhere_else_stays_out_of_the_map(saved):
    closer, loops = drive_through(roundabout(seed=1), LoopCloser.load(saved, time_budget=None), range(12))
    assert loops == [] and closer.counts["registrations"] > 0 and not closer.in_map()[-12:].any()


def test_a_kill_during_a_save_leaves_the_last_good_copy(saved, tmp_path):
    path = tmp_path / "keyframes.npz"
    path.write_bytes(saved.read_bytes())
    # The kernel ends the process at the write that passes the limit: halfway through the file.
    script = (
        "import resource, signal, sys; from pmc_registration import LoopCloser\n"
        "closer = LoopCloser.load(sys.argv[1]); signal.signal(signal.SIGXFSZ, signal.SIG_DFL)\n"
        "resource.setrlimit(resource.RLIMIT_CORE, (0, 0))\n"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (int(sys.argv[2]),) * 2); closer.save(sys.argv[1])"
    )
    ended = subprocess.run([sys.executable, "-c", script, path, str(path.stat().st_size // 2)], timeout=120)
    assert ended.returncode == -signal.SIGXFSZ and path.read_bytes() == saved.read_bytes()


def test_a_cut_or_a_flipped_bit_is_named_or_harmless(saved, tmp_path):
    content, path, rng = saved.read_bytes(), tmp_path / "damaged.npz", np.random.default_rng(0)
    whole, named = LoopCloser.load(saved).merged_map(corrected=False), 0
    for place in [*rng.integers(len(content), size=12), *range(len(content) - 400, len(content), 90), 0]:
        path.write_bytes(content[:place])
        with pytest.raises(ValueError, match=r"damaged\.npz is"):
            LoopCloser.load(path)
        path.write_bytes(content[:place] + bytes([content[place] ^ 4]) + content[place + 1 :])
        try:
            assert np.array_equal(LoopCloser.load(path).merged_map(corrected=False), whole)
        except ValueError as error:
            named += "damaged.npz is" in str(error)
    assert named >= 12


def changed(table, column, value):
    table = table.copy()
    table[column][-1] = value
    return table


@pytest.mark.parametrize(
    ("name", "change", "cause"),
    [
        ("version", lambda _: np.array(4), "has format version 4"),
        ("step_covariances", lambda covariances: -covariances, "is damaged.*covariance of keyframe 0"),
        ("step_covariances", lambda covariances: covariances[1:], "is damaged"),
        ("format", lambda _: np.array("other"), "is not a file of keyframes"),
        ("points_3", lambda points: points.astype(object), "is damaged.*pickled"),
        ("points_3", lambda points: points[:, :2], "is damaged.*keyframe 3"),
        ("keyframes", lambda table: changed(table, "first", 999), "is damaged.*submap"),
        ("keyframes", lambda table: changed(table, "session", 5), "is damaged.*session"),
        ("keyframes", lambda table: changed(table, "odometry", np.nan), "is damaged.*NaN"),
        ("loops", lambda table: changed(table, "source_id", 999), "is damaged.*999"),
    ],
)
def test_a_sound_archive_of_the_wrong_content_is_refused(saved, tmp_path, name, change, cause):
    arrays = dict(np.load(io.BytesIO(saved.read_bytes())))
    np.savez(tmp_path / "odd.npz", **{**arrays, name: change(arrays[name])})
    with pytest.raises(ValueError, match=f"odd.npz {cause}"):
        LoopCloser.load(tmp_path / "odd.npz")
