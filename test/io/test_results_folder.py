"""A folder of results holds those of one run, whatever happens while they are written."""

import errno
import itertools
import subprocess
import sys

import pytest

from pmc_registration.io.atomic import PARTIAL, write_text
from pmc_registration.io.results_folder import LOCALIZATION, MAPPING, ResultsFolder

LASER, LIDAR = (
    ["keyframes.npz", "map.pcd", "map.yaml", "map.pgm"],
    ["keyframes.npz", "map.pcd", "report.html"],
)


def write(path, names, text, kind=MAPPING, **options):
    warnings = []
    with ResultsFolder(path, kind, warnings.append, **options) as folder, folder.writing() as draft:
        for name in names:
            write_text(draft / name, text)
    return warnings


def contents(path):
    return {str(file.relative_to(path)): file.is_file() and file.read_text() for file in path.rglob("*")}


def test_another_runs_keyframes_and_its_grid_are_set_aside_and_other_files_stay(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    assert write(tmp_path, LASER, "old") == []
    (warning,) = write(tmp_path, LIDAR, "new")
    earlier = {f"earlier_1/{name}": "old" for name in ("keyframes.npz", "map.yaml", "map.pgm")}
    assert contents(tmp_path) == dict.fromkeys(LIDAR, "new") | earlier | {
        "earlier_1": False,
        "notes.txt": "mine",
    }
    assert "keyframes.npz" in warning and "earlier_1" in warning
    assert "earlier_2" in write(tmp_path, LIDAR, "newer")[0]


def test_the_same_run_again_or_one_that_goes_on_from_it_only_replaces_it(tmp_path):
    write(tmp_path, LIDAR, "old")
    assert write(tmp_path, LIDAR, "old") == write(tmp_path, LIDAR, "new", continues=tmp_path / LIDAR[0]) == []
    assert contents(tmp_path) == dict.fromkeys(LIDAR, "new")


def test_a_localisation_leaves_a_map_where_it_is(tmp_path):
    write(tmp_path, LASER, "map")
    write(tmp_path, ["report.html"], "fixes", LOCALIZATION)
    assert contents(tmp_path) == dict.fromkeys(LASER, "map") | {"report.html": "fixes"}


@pytest.mark.parametrize("fault", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
def test_a_full_disk_or_an_interruption_changes_nothing(tmp_path, fault):
    write(tmp_path, LASER, "old")
    with (
        pytest.raises(type(fault)) as caught,
        ResultsFolder(tmp_path, MAPPING, print) as folder,
        folder.writing() as draft,
    ):
        write_text(draft / LASER[0], "new")
        raise fault
    assert contents(tmp_path) == dict.fromkeys(LASER, "old")
    assert getattr(caught.value, "filename", str(tmp_path)) == str(tmp_path)


def test_a_second_writer_is_refused_while_the_first_holds_it(tmp_path):
    with ResultsFolder(tmp_path, MAPPING, print), pytest.raises(ValueError, match="in use by another run"):
        write(tmp_path, LIDAR, "new")
    write(tmp_path, LIDAR, "new")


def test_a_kill_at_any_step_never_mixes_two_runs_nor_loses_keyframes(tmp_path):
    script = """if True:
        import os, sys
        from pathlib import Path
        from pmc_registration.io.results_folder import MAPPING, ResultsFolder
        for step in range(20):
            if os.fork():
                os.wait()
                continue
            left = iter(range(step))
            with ResultsFolder(Path(sys.argv[1], str(step)), MAPPING, len).writing() as draft:
                for name in sys.argv[2:]:
                    (draft / name).write_text("new")
                changes = "os.rename", "os.remove", "os.mkdir", "os.rmdir"
                sys.addaudithook(lambda name, _: name in changes and next(left, -1) < 0 and os._exit(1))
            os._exit(0)
    """
    for step in range(20):
        write(tmp_path / str(step), LASER, "old")
    subprocess.run([sys.executable, "-c", script, tmp_path, *LIDAR], check=True)
    ends = []
    for path in (tmp_path / str(step) for step in range(20)):
        assert len({file.read_text() for file in path.glob("[!.]*.*")}) <= 1
        assert "old" in [file.read_text() for file in path.rglob("keyframes.npz")]
        (path / f"{PARTIAL}0").mkdir(), (path / f"{PARTIAL}0/keyframes.npz").touch()  # as a node leaves it
        ResultsFolder(path, MAPPING, print).close()
        assert not list(path.glob(".*"))
        ends.append({name: text for name, text in contents(path).items() if name in LIDAR})
    is_new = [end == dict.fromkeys(LIDAR, "new") for end in ends]
    assert [kind for kind, _ in itertools.groupby(is_new)] == [False, True]
