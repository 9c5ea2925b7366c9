import json

import numpy as np
import pytest
from support.highs import needs_highs  # noqa: F401

from pmc_registration import paper
from pmc_registration.cli.main import run

SAMPLE = "p edge 6 10\n" + "".join(f"e {u} {v}\n" for u, v in "12 15 16 23 24 25 34 35 45 56".split())  # noqa: SIM905
X, Y = np.random.default_rng(0).uniform(-10, 10, (2, 20, 3))
Y[:8] = X[:8] + np.array([1, 2, 3])
ROWS = np.hstack([X, Y])


@pytest.fixture
def clique(tmp_path, monkeypatch, capsys):
    """Runs the command in a folder of inputs, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "sample.clq").write_text(SAMPLE)
    (tmp_path / "broken.clq").write_text(SAMPLE.replace("e 2 3", "e 2 three"))
    np.savez("matches.npz", source=X, target=Y, epsilon=0.01)
    (tmp_path / "cut.npz").write_bytes((tmp_path / "matches.npz").read_bytes()[:300])
    np.savez("uneven.npz", source=X, target=Y[1:], epsilon=0.01)
    np.savez("cloud.npz", points=X)
    np.save("rows.npy", ROWS)
    np.save("pairs.npy", ROWS.reshape(-1, 2, 3))
    np.savetxt("rows.txt", ROWS)
    np.savetxt("named.csv", np.hstack([Y, X]), delimiter=",", header="x2,y2,z2,x1,y1,z1", comments="")
    np.savetxt("five.txt", ROWS[:, :5])
    for name, points in (("x", X), ("y", Y), ("two", X[:2])):
        np.save(f"{name}.npy", points)
    return lambda line: (run(["clique", *line.split()]), *capsys.readouterr())


@pytest.mark.parametrize("algorithm", [name for name in paper.ALGORITHMS if name != "ransac"])
def test_solves_a_dimacs_file_by_any_method(clique, algorithm):
    status, out, _ = clique(f"sample.clq --algorithm {algorithm} --json")
    record = json.loads(out)
    assert (status, record["algorithm"], record["vertices"], record["optimal"]) == (
        0,
        algorithm,
        [1, 2, 3, 4],
        True,
    )


@pytest.mark.parametrize(
    "line",
    [
        "matches.npz",
        "matches.npz --algorithm ransac --seed 3",
        *(f"{name} --epsilon 0.01" for name in ("rows.npy", "pairs.npy", "rows.txt", "named.csv")),
        "x.npy y.npy --front-end all-pairings --epsilon 0.01",
    ],
)
def test_gives_the_pose_from_matches_or_point_sets(clique, line):
    status, out, _ = clique(f"{line} --json")
    record = json.loads(out)
    assert (status, record["size"]) == (0, 8)
    assert np.allclose(np.array(record["transform"])[:3], np.c_[np.eye(3), [1, 2, 3]])


def test_the_flag_overrides_the_files_epsilon(clique):
    assert json.loads(clique("matches.npz --epsilon 100 --json")[1])["size"] == 20


@pytest.mark.parametrize(
    ("line", "status", "words"),
    [
        ("sample.clq", 0, "a clique of 4, proved the largest"),
        ("sample.clq --algorithm bnb --step-budget 3", 0, "a clique of 3, cut short; none is larger than 5"),
        ("matches.npz --algorithm ransac", 0, "T_target_source"),
        ("two.npy y.npy --front-end all-pairings --epsilon 0.01", 1, "No pose"),
    ],
)
def test_says_in_words_how_far_it_came(clique, line, status, words):
    ended, out, _ = clique(line)
    assert ended == status and words in out


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("absent.clq", "No such file"),
        ("broken.clq", "broken.clq, line 5"),
        ("sample.clq --algorithm best", "must be one of"),
        ("sample.clq --algorithm ransac", "without points"),
        ("rows.npy", "give --epsilon"),
        ("matches.npz --epsilon 0", "above 0"),
        ("cut.npz", "cut.npz: it is truncated"),
        ("uneven.npz", "20 and 19 rows"),
        ("cloud.npz", "'source' and 'target'"),
        ("x.npy --epsilon 1", "not (20, 3)"),
        ("five.txt --epsilon 1", "six numbers"),
    ],
)
def test_bad_input_is_one_line_that_names_the_cause(clique, line, cause):
    status, out, err = clique(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and cause in err
