"""`LoopCloser.merge`."""

from dataclasses import replace

import numpy as np
import pytest
from support.loops import assert_right, drive_through, roundabout
from support.runs import save_runs

from pmc_registration import LoopCloser, register
from pmc_registration.loop_closure.merging import polls


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    return save_runs(tmp_path_factory.mktemp("runs"))


def test_runs_in_any_order_are_bent_into_one_map_and_a_stranger_stays_out(paths, tmp_path):
    merged, drive = LoopCloser.merge(paths, time_budget=None), roundabout()
    stamps, poses = merged.trajectory()
    assert np.array_equal(merged.in_map(), stamps > 1e9)
    assert_right(drive, merged.loops)
    assert all(loop.source_id > loop.target_id and not loop.same_session for loop in merged.loops)
    assert drive.fitted_error(stamps[stamps > 1e9], poses[stamps > 1e9]) < 0.1
    merged.save(tmp_path / "all.npz")
    again = LoopCloser.load(tmp_path / "all.npz", time_budget=None)
    assert np.allclose(again.trajectory()[1], poses, atol=1e-4)
    drive_through(drive, again, range(10, 18))
    assert again.correction() is not None


def test_runs_that_only_see_each_others_places_from_afar_are_joined(tmp_path):
    for k, rows in enumerate([range(5), range(18, 23)]):
        drive_through(roundabout(), rows=rows)[0].save(tmp_path / f"{k}.npz")
    merged = LoopCloser.merge(sorted(tmp_path.iterdir()), time_budget=None)
    assert_right(roundabout(), merged.loops)


@pytest.mark.parametrize(
    ("confidence", "scans", "contradiction", "is_joined"),
    [(0.95, 8, None, True), (0.6, 8, None, False), (0.95, 30, None, False), (0.95, 8, 0.07, False)],
)
def test_one_registration_joins_two_runs_only_if_it_is_certain_among_few_and_hardly_contradicted(
    tmp_path, monkeypatch, confidence, scans, contradiction, is_joined
):
    def one_accepted(*clouds, **settings):
        result = register(*clouds, **settings)
        chosen.extend(clouds * (result.accepted and not chosen))
        is_chosen = len(chosen) > 0 and all(a is b for a, b in zip(chosen, clouds, strict=True))
        return replace(result, accepted=is_chosen, confidence=confidence * is_chosen)

    chosen = []
    for k, rows in enumerate([range(scans), range(2, scans + 2)]):
        drive_through(roundabout(), rows=rows)[0].save(tmp_path / f"{k}.npz")
    monkeypatch.setattr(polls, "register", one_accepted)
    if contradiction:
        monkeypatch.setattr(polls.Overlap, "contradiction", contradiction)
    assert LoopCloser.merge(sorted(tmp_path.iterdir()), time_budget=None).in_map().all() == is_joined


def test_no_file_an_empty_one_and_wrong_ones(paths, tmp_path):
    LoopCloser().save(empty := tmp_path / "empty.npz")
    assert len(LoopCloser.merge([])) == len(LoopCloser.merge([empty, empty])) == 0
    assert LoopCloser.merge([empty, paths[0], empty]).in_map().all()
    with pytest.raises(TypeError, match="list of files"):
        LoopCloser.merge(paths[0])
    empty.write_bytes(paths[0].read_bytes()[:5000])
    with pytest.raises(ValueError, match=r"empty\.npz is damaged"):
        LoopCloser.merge([paths[0], empty])


def test_a_run_that_fits_at_two_places_of_another_is_joined_at_neither(tmp_path):
    """The long run passes the same street twice, on opposite sides of its lap."""
    drive, long = roundabout(), LoopCloser(time_budget=None, max_candidates=0)
    for row, scan in enumerate([*drive.scans[:10], *roundabout(1).scans[10:20], *drive.scans[:10]]):
        long.add(scan, drive.truth[row], row)
    long.save(tmp_path / "long.npz")
    drive_through(drive, rows=range(2, 8))[0].save(tmp_path / "short.npz")
    merged = LoopCloser.merge(sorted(tmp_path.iterdir()), time_budget=None)
    assert merged.in_map().sum() == len(long) < len(merged)
